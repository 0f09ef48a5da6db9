"""ERS single-look complex products in CEOS format (ESA ER-IS-EPS-GS-5902). Bytes count from 1, as there."""

from __future__ import annotations

from pathlib import Path

from ...orbit.times import timestamp
from ..geometry import LIGHT_SPEED, RadarGeometry
from .product import Product, day_first_time

_SUMMARY, _PROJECTION, _PLATFORM = 10, 20, 30
_MOST_BYTES = 2**20


def is_ceos(head: bytes) -> bool:
    return head[:4] == b"\0\0\0\1" and head[5:6] == b"\xc0"


def read(leader: Path, pixels: Path) -> Product:
    with open(leader, "rb") as file:
        data = file.read(_MOST_BYTES)
    records: dict[int, str] = {}
    while len(data) >= 12:
        length = max(int.from_bytes(data[8:12], "big"), 12)
        records.setdefault(data[5], " " + data[:length].decode("latin-1"))
        data = data[length:]

    def number(record: int, first: int, width: int = 16) -> float:
        return float(records[record][first : first + width].replace("D", "E"))

    year, month, day, count = (int(number(_PLATFORM, first, 4)) for first in (145, 149, 153, 141))
    first, step = timestamp(year, month, day) + number(_PLATFORM, 161, 22), number(_PLATFORM, 183, 22)
    states = tuple(
        (first + n * step, *(number(_PLATFORM, 387 + 132 * n + 22 * axis, 22) for axis in range(3)))
        for n in range(count)
    )
    if "INERTIAL" in records[_PLATFORM][205:269].upper():
        raise ValueError(records[_PLATFORM][205:269].strip())
    summary, near = records[_SUMMARY], number(_SUMMARY, 1767) / 1000 * LIGHT_SPEED / 2
    start = day_first_time(summary[1815:1839])
    geometry = RadarGeometry(
        satellite=summary[397:413].strip(),
        width=int(number(_PROJECTION, 61)),
        lines=int(number(_PROJECTION, 77)),
        start=first if abs(first - start) < 1e-3 else start,  # the line's time is cut to milliseconds
        line_seconds=1 / number(_SUMMARY, 935),
        near_range=near,
        range_spacing=LIGHT_SPEED / (2e6 * number(_SUMMARY, 711)),
        wavelength=number(_SUMMARY, 501),
        bandwidth=1e6 * number(_SUMMARY, 1255),
        states=states,
        doppler=tuple(number(_SUMMARY, 1479 + 16 * power) * (2 / LIGHT_SPEED) ** power for power in range(3)),
        doppler_range=near,
    )
    return Product(geometry, pixels, any(word in summary[1111:1143].upper() for word in ("COMPLEX", "SLC")))
