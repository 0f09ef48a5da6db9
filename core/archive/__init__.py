"""Whole archives of AVHRR passes, as composites."""
