"""AVHRR navigation."""
