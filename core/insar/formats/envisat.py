"""Envisat and ERS products in Envisat's format (ESA PO-RS-MDA-GS-2009, volume 8). GDAL omits the near range."""

from __future__ import annotations

import re
import struct
from pathlib import Path

from ...orbit.times import DAY, timestamp
from ..geometry import LIGHT_SPEED, RadarGeometry
from .product import Product

_HEADER_BYTES = 20_000
_SATELLITES = {"E1": "ERS1", "E2": "ERS2", "N1": "Envisat"}


def is_envisat(head: bytes) -> bool:
    return head.startswith(b'PRODUCT="')


def read(path: Path) -> Product:
    with open(path, "rb") as file:
        header = file.read(_HEADER_BYTES).decode("latin-1")

        def field(key: str, after: str = "") -> str:
            return re.findall(rf'(?m)^{key}="?([^"<\n]*)', header[header.index(after) :])[0].strip()

        def record(name: str, size: int) -> bytes:
            file.seek(int(field("DS_OFFSET", f'DS_NAME="{name}')))
            data = file.read(size)
            if len(data) < size:
                raise ValueError(name)
            return data

        main, grid, doppler = (
            record("MAIN PROCESSING", 1945),
            record("GEOLOCATION GRID", 73),
            record("DOP CENTROID", 37),
        )
    sampling, frequency = struct.unpack_from(">2f", main, 983)
    origin, *terms = struct.unpack_from(">6f", doppler, 13)
    states = (
        (_time(main, at), *(cm / 100 for cm in struct.unpack_from(">3i", main, at + 12)))
        for at in range(1765, 1945, 36)
    )
    geometry = RadarGeometry(
        satellite=_SATELLITES.get(field("PRODUCT")[-2:], "Envisat"),
        width=int(field("LINE_LENGTH")),
        lines=int(field("NUM_DSR", 'DS_NAME="MDS1  ')),
        start=_time(main, 0),
        line_seconds=float(field("LINE_TIME_INTERVAL")),
        near_range=struct.unpack_from(">f", grid, 69)[0] * 1e-9 * LIGHT_SPEED / 2,
        range_spacing=LIGHT_SPEED / (2 * sampling),
        wavelength=LIGHT_SPEED / frequency,
        bandwidth=0.82 * sampling,  # 15.55 of 18.96 MHz on ERS, and 16 of 19.2 on Envisat
        states=tuple(states),
        doppler=tuple(term * (2 / LIGHT_SPEED) ** power for power, term in enumerate(terms)),
        doppler_range=origin * 1e-9 * LIGHT_SPEED / 2,
    )
    return Product(
        geometry, path, field("SAMPLE_TYPE") == "COMPLEX", has_bursts=field("PRODUCT")[4:7] in ("WSS", "APS")
    )


def _time(data: bytes, offset: int) -> float:
    days, seconds, microseconds = struct.unpack_from(">iII", data, offset)
    return float(timestamp(2000, 1, 1) + days * DAY + seconds + microseconds / 1e6)
