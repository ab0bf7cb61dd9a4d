"""Simulation studies: config → data → fit → records → tables. Start at ``api.py``."""
