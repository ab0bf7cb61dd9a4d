"""Rows of X and Y as the solver needs them: centred, summed into moments, scaled and folded."""
