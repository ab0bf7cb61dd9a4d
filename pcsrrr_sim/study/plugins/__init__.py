"""Users' code: found, fingerprinted, carried to workers, and called."""
