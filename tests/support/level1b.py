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


# NOAA-19's, nearly: wavenumber, offset and slope of channels 3B, 4 and 5, scaled as headers hold them.
PLANCK_CONSTANTS = (267024, -168639, 1002596, 927924, -39419, 1001330, 831286, -26365, 1000955)
KLM_SOLAR = (550000, -2130000, 1620000, -55200000, 496)
KLM_SIZES = {(409, 10): 4608, (2048, 10): 15872, (409, 16): 5632, (2048, 16): 22528, (409, 8): 3584, (2048, 8): 12288}


def write_klm(path, truth, counts, archive=True, version=5, spacecraft=8, kind=None, third=None, bits=10):
    """`third` gives, by record, 1 for channel 3A and 2 for the switch. Channel 4 has the KLM guide's worked example."""
    width, start, slots = counts.shape[1], datetime.fromisoformat(truth.start), list(range(5))
    size, kind = KLM_SIZES[width, bits], kind or (2 if width == 409 else 1)
    name = b"NSS.%s.NP.D12196.S1457.E1501.B1770000.GC" % {1: b"LHRR", 2: b"GHRR", 3: b"HRPT", 13: b"FRAC"}[kind]
    header, order = bytearray(size), archive_header(512, name, bits, slots)
    put(order, 97, b"YYYYY" + b"N" * 15)
    put(order, 161, b"NOAA Level 1b v5")
    put(header, 0, b"NSS " + struct.pack(">6H", version, 2006, 1, size, size, 1))
    put(header, 22, name)
    put(
        header,
        72,
        struct.pack(">4HI", spacecraft, 0, kind, 0, 0) + struct.pack(">2HI", start.year, *day_and_milliseconds(start)),
    )
    put(header, 128, struct.pack(">2H", len(counts), len(counts)))
    put(header, 280, struct.pack(">9i", *PLANCK_CONSTANTS))
    parts = [order] * archive + [header]
    for line, values in enumerate(counts):
        record = bytearray(size)
        day, milliseconds = day_and_milliseconds(start + timedelta(seconds=line * truth.line_seconds))
        lon, lat = truth.lonlat(np.arange(51) * 40 + (23.5 if width == 409 else 24), line)
        put(record, 0, struct.pack(">3HhIH", line + 1, start.year, day, 0, milliseconds, (third or {}).get(line, 0)))
        for channel, thermal in enumerate(
            [(1_600_000, -1610, 0), *[(155_580_000, -166_800, 100 if version > 2 else 10)] * 2]
        ):
            put(record, 48 + 60 * channel, struct.pack(">5i", *KLM_SOLAR))
            put(record, 228 + 24 * channel, struct.pack(">3i", *thermal))
        put(record, 640, np.rint(np.column_stack([lat, lon]) * 1e4).astype(">i4").tobytes())
        put(record, 1056, minor_frame(line).astype(">u2").tobytes())
        put(record, 1264, video(values, bits, slots))
        parts.append(record)
    path.write_bytes(b"".join(parts))
    return path


def klm_counts(channels):
    """The counts that write_klm's coefficients turn into about these reflectances and temperatures."""
    counts, rows = np.arange(1024.0), []
    solar = np.where(counts > 496, 0.162 * counts - 55.2, 0.055 * counts - 2.13)
    radiances = 1.6 - 0.00161 * counts, *[155.58 - 0.1668 * counts + 1e-5 * counts**2] * 2
    for wavenumber, radiance, kelvin in zip((2670.24, 927.924, 831.286), radiances, channels[2:]):
        wanted = 1.1910427e-5 * wavenumber**3 / np.expm1(1.4387752 * wavenumber / kelvin)
        rows.append(np.interp(-wanted, -radiance, counts))
    return np.stack([*(np.interp(band, solar, counts) for band in channels[:2]), *rows], axis=-1).round().astype(int)


def eps_record(kind, subclass, body, group=4, time=datetime(2000, 1, 1)):
    stamp = struct.pack(">HI", (time - datetime(2000, 1, 1)).days, day_and_milliseconds(time)[1])
    return struct.pack(">4BI", kind, group, subclass, 3, 20 + len(body)) + stamp * 2 + body


def eps_text(size, *fields):
    """Fields are offset, name, value and its width."""
    text = bytearray(b" " * size)
    for offset, name, value, width in fields:
        put(text, max(offset - 1, 0), f"{chr(10) * (offset > 0)}{name:<30}= {value:>{width}}\n".encode())
    return text


def write_eps(path, truth, stored, lines=None, third=None):
    """`stored` is (line, column, slot), in the format's scaled radiances."""
    lines, start = list(lines or range(len(stored))), datetime.fromisoformat(truth.start)
    gaps = [line for line, before in zip(lines[1:], lines) if line > before + 1]
    main = [
        (0, "PRODUCT_NAME", "AVHR_xxx_1B_M01", 67),
        (500, "INSTRUMENT_ID", "AVHR", 4),
        (609, "PROCESSING_LEVEL", "1B", 2),
    ]
    main += [(644, "SPACECRAFT_ID", "M01", 3), (2935, "TOTAL_MDR", len(lines) + len(gaps), 6)]
    second = eps_text(123, (49, "EARTH_VIEWS_PER_SCANLINE", 2048, 5), (87, "NAV_SAMPLE_RATE", 20, 3))
    sensor = bytes(62) + struct.pack(">6h9i", 1398, 85, 2329, 229, 140, 56, *PLANCK_CONSTANTS)
    parts = [eps_record(1, 0, eps_text(3287, *main), 0), eps_record(2, 0, second), eps_record(5, 1, sensor)]
    for index, line in enumerate(lines):
        record = bytearray(26_660)
        lon, lat = truth.lonlat(np.array([0, 2047, *range(4, 2048, 20)]), line)
        places = np.rint(np.column_stack([lat, lon]) * 1e4).astype(">i4")
        put(record, 22, struct.pack(">h", 2048) + stored[index].T.astype(">i2").tobytes())
        put(record, 20_538, places[:2].tobytes() + struct.pack(">h", 103))
        put(record, 21_380, places[2:].tobytes())
        put(record, 26_580, struct.pack(">I", 1 << 17 | (third or {}).get(index, 0) << 16))
        parts += [eps_record(8, 1, b"\0", 13)] * (line in gaps)
        parts.append(eps_record(8, 2, record[20:], time=start + timedelta(seconds=line / 6)))
    path.write_bytes(b"".join(parts))
    return path
