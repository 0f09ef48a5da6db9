"""The science. Imports neither qgis nor Qt, and is private: users call the Processing algorithms."""
