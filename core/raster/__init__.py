"""The raster engine: grids, reading, writing, resampling, tiles and mergeable statistics."""
