"""AVHRR against finer images."""
