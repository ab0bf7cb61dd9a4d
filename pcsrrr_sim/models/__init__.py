"""scikit-learn estimators: they validate once, then call the solver."""
