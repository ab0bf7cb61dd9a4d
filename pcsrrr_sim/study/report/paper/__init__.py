"""The paper's printed figures, and the comparison with them."""
