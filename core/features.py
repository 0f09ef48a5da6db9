"""Vector results, as core hands them over."""

from __future__ import annotations

import struct
from dataclasses import dataclass

from .arrays import Array


@dataclass(frozen=True)
class Features:
    """Columns of one length, and `coordinates` shaped (n, 2) for points or (n, vertex, 2) for closed rings."""

    columns: dict[str, Array]
    coordinates: Array
    crs: str

    def __len__(self) -> int:
        return len(self.coordinates)

    @property
    def are_points(self) -> bool:
        return bool(self.coordinates.ndim == 2)

    def wkb(self, index: int) -> bytes:
        shape = self.coordinates[index].astype("<f8")
        head = struct.pack("<BI", 1, 1) if self.are_points else struct.pack("<BIII", 1, 3, 1, len(shape))
        return head + shape.tobytes()
