"""Colours that styles and reports share."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array

VIRIDIS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
COLD_TO_WARM = ("#30308f", "#4f8fcf", "#bfe6ef", "#fff3a8", "#f59a4a", "#b01826")
BARE_TO_GREEN = ("#3f6fa8", "#c9b28a", "#efe6a0", "#8cc060", "#2f8a3c", "#0c4a22")
GREYS = ("#000000", "#ffffff")
SERIES = ("#1f6fb2", "#e4572e", "#2e9b62", "#8a5cc2", "#c99700", "#555555")


def ramp_rgb(colours: Sequence[str], shares: Array) -> Array:
    """Red, green and blue along a new last axis, for shares from 0 to 1."""
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in colours], float)
    places = np.linspace(0, 1, len(colours))
    return np.stack([np.interp(shares, places, channel) for channel in stops.T], axis=-1).round().astype(np.uint8)


def ramp_colour(colours: Sequence[str], share: float) -> str:
    return "#" + ramp_rgb(colours, share).tobytes().hex()
