"""Notices a first use of numba that never came back: importing it crashes some QGIS builds (qgis/QGIS#63594).

A marker file stands while numba starts. Its lock tells a dead process's marker from that of one running beside us.
"""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from qgis.core import Qgis, QgsApplication
from qgis.PyQt.QtCore import QLockFile


@contextlib.contextmanager
def first_use() -> Iterator[None]:
    """A numba that has worked with this QGIS is not watched again, so killing a job does not turn it off."""
    proof, marker = _folder() / "numba-worked", _folder() / f"numba-{os.getpid()}.starting"
    build, lock = _build(), _lock(marker)
    with contextlib.suppress(OSError):  # a read-only profile goes unwatched
        if not (proof.exists() and proof.read_text() == build):
            marker.parent.mkdir(parents=True, exist_ok=True)
            lock.tryLock(0)
            marker.touch()
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            marker.unlink()
            proof.write_text(build)
        lock.unlock()


def last_use_crashed() -> bool:
    crashed = False
    for marker in _folder().glob("numba-*.starting"):
        lock = _lock(marker)
        if lock.tryLock(0):
            with contextlib.suppress(OSError):
                marker.unlink()
                crashed = True
            lock.unlock()
    return crashed


def _folder() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath()) / "scalebridge"


def _lock(marker: Path) -> QLockFile:
    lock = QLockFile(str(marker.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # stale only when its process is gone
    return lock


def _build() -> str:
    spec = find_spec("numba")
    installed = Path(spec.origin).stat().st_mtime_ns if spec and spec.origin else 0
    return f"{Qgis.QGIS_VERSION_INT} {installed}"
