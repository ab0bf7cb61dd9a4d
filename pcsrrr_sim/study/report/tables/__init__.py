"""The tables of a study, before they are given a format."""
