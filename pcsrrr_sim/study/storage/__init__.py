"""A study's folder: the store, the text files, and merging."""
