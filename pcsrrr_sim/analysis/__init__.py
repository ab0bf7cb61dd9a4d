"""One data set: a fit, what may be said of it, and the saved model. Start at ``api.py``."""
