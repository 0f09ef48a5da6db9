"""Calls GDAL the same way whether or not another plugin has turned its exceptions on."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator
from typing import Callable

from osgeo import gdal

CACHE_BYTES = 64 * 2**20
_lock = threading.Lock()
_cache_users = 0
_cache_before = 0


@contextlib.contextmanager
def failures_as(make_error: Callable[[str], Exception]) -> Iterator[None]:
    """Raise `make_error(reason)` if GDAL fails in this block, and keep its messages out of the console."""
    reasons: list[str] = []

    def collect(level: int, _: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            reasons.append(message)

    # From GDAL 3.7 the choice can be made for this thread alone.
    choice = gdal.ExceptionMgr(useExceptions=False) if hasattr(gdal, "ExceptionMgr") else contextlib.nullcontext()
    with choice:
        gdal.PushErrorHandler(collect)
        try:
            yield
        except RuntimeError as error:
            reasons.append(str(error))
        except (AttributeError, TypeError, ValueError):
            if not reasons:  # otherwise they come of the None that GDAL returned
                raise
        finally:
            gdal.PopErrorHandler()
    if reasons:
        raise make_error(reasons[0].strip().rstrip("."))


@contextlib.contextmanager
def small_block_cache() -> Iterator[None]:
    """GDAL's cache would otherwise grow with the image, to 5 % of the machine's memory."""
    global _cache_users, _cache_before
    with _lock:
        if not _cache_users:
            _cache_before = gdal.GetCacheMax()
            gdal.SetCacheMax(min(_cache_before, CACHE_BYTES))
        _cache_users += 1
    try:
        yield
    finally:
        with _lock:
            _cache_users -= 1
            if not _cache_users:
                gdal.SetCacheMax(_cache_before)
