"""Change between images of several dates."""
