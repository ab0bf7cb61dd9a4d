"""One fit to a user's own files, and the saved model that predicts from it."""
