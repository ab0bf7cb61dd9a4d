"""The figures of one fit. ``page.FIGURES`` lists them."""
