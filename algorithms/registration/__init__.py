"""Registration, and speckle."""
