"""Bytes → cells, or a table of typed columns: one file for each format."""
