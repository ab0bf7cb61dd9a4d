"""What a study can fit."""
