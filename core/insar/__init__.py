"""A terrain model from a pair of stripmap radar images."""
