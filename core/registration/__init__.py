"""Automatic registration, after Fonseca and Costa. Positions here are complex numbers: column + i row."""
