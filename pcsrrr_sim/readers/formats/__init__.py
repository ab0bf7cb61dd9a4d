"""One file for each format: bytes in, a sheet of columns out."""
