"""Land-cover maps: making them, comparing two, and judging one."""
