"""Where a replicate's data come from."""
