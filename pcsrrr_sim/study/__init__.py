"""Simulation studies: config → data → fit → records."""
