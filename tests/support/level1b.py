"""Constructs level-1b files byte by byte from the formats' tables. The contents are simulated."""

import struct
from datetime import datetime, timedelta

import numpy as np

from .reference import Pass, made_up_tle

# The POD guide's worked example, for channels 3 and 4; the others are plausible.
POD_COEFFICIENTS = (115000000, -16400000, 113000000, -14600000, -1638538, 6365951, *(-171966195, 667267071) * 2)
THERMOMETER, TARGET, SPACE = 260, (640, 400, 390), (40, 40, 990, 992, 991)


def scene_counts(lines, width, seed=0):
    low, high = np.array([[60, 60, 600, 350, 350], [900, 900, 950, 800, 800]])
    return np.random.default_rng(seed).integers(low, high, (lines, width, 5))


def pack(values):
    values = np.append(values, np.zeros(-np.size(values) % 3, int)).reshape(-1, 3)
    return (values[:, 0] << 20 | values[:, 1] << 10 | values[:, 2]).astype(">u4").tobytes()


def video(counts, bits, slots):
    if bits == 10:
        return pack(counts)
    return (counts[:, slots] >> 2).astype("u1").tobytes() if bits == 8 else counts[:, slots].astype(">u2").tobytes()


def minor_frame(line):
    words = np.zeros(103, int)
    words[17:20] = THERMOMETER + line % 5 if line % 5 else 0
    words[22:52], words[52:102] = np.tile(TARGET, 10), np.tile(SPACE, 10)
    return words


def put(record, offset, data):
    record[offset : offset + len(data)] = data


def day_and_milliseconds(time):
    return time.timetuple().tm_yday, round(
        (time - time.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds() * 1000
    )


def archive_header(size, name, bits, slots):
    header = bytearray(b" " * size)
    put(header, 30, name)
    put(header, 74, b"T" if len(slots) == 5 else b"S")
    put(header, 97, bytes(slot in slots for slot in range(20)))
    put(header, 117, b"%02d" % bits)
    return header


def pod_pass(gac=True, **more):
    """NOAA-12, on a made-up orbit."""
    return Pass("1996-07-14T14:57:00", made_up_tle(21263, "96196.50000000"), 0.5 if gac else 1 / 6, **more)


def pod_time(time):
    day, milliseconds = day_and_milliseconds(time)
    return struct.pack(">HI", time.year % 100 << 9 | day, milliseconds)


def write_pod(path, truth, counts, lines=None, archive=True, bits=10, slots=(0, 1, 2, 3, 4), quality=None, late=None):
    """`lines` are the records' line numbers from 0. `quality` and `late` (seconds) are by record."""
    gac, start, slots = counts.shape[1] == 409, datetime.fromisoformat(truth.start), list(slots)
    size = {True: 3220, False: 14800}[gac] if bits == 10 else 448 + (counts.shape[1] * len(slots) * bits + 31) // 32 * 4
    name = b"NSS.%s.ND.D96196.S1457.E1501.B2690000.GC" % (b"GHRR" if gac else b"LHRR")
    header = bytearray(size * (2 if gac else 1))
    put(
        header,
        0,
        bytes([5, 0x22 if gac else 0x12]) + pod_time(start) + struct.pack(">H", len(counts)) + pod_time(start),
    )
    put(header, 40, name + b"  ")
    parts = [archive_header(122, name, bits, slots)] * archive + [header]
    for index, line in enumerate(range(len(counts)) if lines is None else lines):
        record = bytearray(size)
        time = start + timedelta(seconds=line * truth.line_seconds + (late or {}).get(index, 0))
        lon, lat = truth.lonlat(np.arange(51) * 40 + (23.5 if gac else 24), line)
        put(record, 0, struct.pack(">H", line + 1) + pod_time(time) + struct.pack(">I", (quality or {}).get(index, 0)))
        put(record, 12, struct.pack(">10iB", *POD_COEFFICIENTS, 51))
        put(record, 104, np.rint(np.column_stack([lat, lon]) * 128).astype(">i2").tobytes())
        put(record, 308, pack(minor_frame(line)))
        put(record, 448, video(counts[index], bits, slots))
        parts.append(record)
    path.write_bytes(b"".join(parts) + bytes(size * (gac and len(counts) % 2)))
    return path
