"""How far an image lies from a vector layer."""
