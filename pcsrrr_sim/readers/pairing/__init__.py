"""Tables → the same samples in the same order, and each column with one role."""
