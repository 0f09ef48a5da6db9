"""Change and land cover."""
