"""Downscaling cokriging, after Pardo-Iguzquiza and Chica-Olmo, with its variograms."""
