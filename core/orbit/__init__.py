"""Time, the Earth, the Sun and satellite orbits."""
