"""The sensor model, the swath format, and the rectification and refinement that stand on them."""
