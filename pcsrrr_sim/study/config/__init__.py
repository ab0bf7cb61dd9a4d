"""YAML → a checked study."""
