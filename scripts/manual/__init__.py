"""Every figure that the README and the manual quote, computed from the committed results."""
