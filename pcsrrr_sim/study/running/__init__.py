"""Tasks, and the places where they run."""
