"""Cells → one table: its header, its orientation and its ids."""
