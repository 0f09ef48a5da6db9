"""Polynomial rectification and the comparison of resamplers, after Sanz et al."""
