"""Marks text for translation without importing Qt. The provider plugs Qt's translator in."""

from __future__ import annotations

from typing import Callable

CONTEXT = "ScaleBridge"
_translate: Callable[[str], str] = str


def set_translator(translate: Callable[[str], str]) -> None:
    global _translate
    _translate = translate


def tr(text: str, /, **values: object) -> str:
    """Translate a literal, then fill its {fields}."""
    translated = _translate(text)
    return translated.format(**values) if values else translated
