"""One file for each kind of figure, over one theme."""
