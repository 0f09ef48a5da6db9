"""Adjusts a swath's clock, orbit and attitude to control points. `adjust.refine` is the way in."""
