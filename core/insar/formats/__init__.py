"""The geometry and pixels of single-look complex products, a module a format."""
