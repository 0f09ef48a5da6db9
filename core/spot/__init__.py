"""SPOT 1 to 5 level-1A scenes, as swaths."""
