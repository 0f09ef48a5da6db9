"""Fusion and map sheets."""
