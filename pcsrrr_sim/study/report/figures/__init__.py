"""The figures of a study. ``page.FIGURES`` lists them."""
