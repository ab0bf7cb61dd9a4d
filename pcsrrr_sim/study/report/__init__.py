"""Records → summaries → tables, comparisons, plots and pages. Nothing here fits a model."""
