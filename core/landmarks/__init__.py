"""Finds control points by matching a swath with a coastline or a reference image. `search` is the way in."""
