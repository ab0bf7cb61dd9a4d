"""What is said and written of one fit: its sentences, tables, page and folder."""
