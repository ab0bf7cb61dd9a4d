"""Cross-validation: folds are scored, curves are followed, and the grid is searched."""
