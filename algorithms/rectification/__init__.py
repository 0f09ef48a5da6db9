"""Rectification of any raster."""
