"""What studies and analyses both draw with: tables and their formats, figures, and pages."""
