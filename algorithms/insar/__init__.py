"""Radar interferometry."""
