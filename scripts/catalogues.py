"""Brings i18n/*.json up to date with the source: new text gets an empty translation, and unused text goes."""

from __future__ import annotations

import ast
import json
from xml.etree import ElementTree

from checkout import ROOT

LANGUAGES = ("es", "pt")


def source_texts() -> list[str]:
    """In the order of the files, which gives a translator some context."""
    texts = []
    for path in sorted(
        path for layer in ("algorithms", "core", "provider", "ui") for path in (ROOT / layer).rglob("*.py")
    ):
        calls = [node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.Call)]
        calls = sorted(
            (call for call in calls if getattr(call.func, "id", "") == "tr"),
            key=lambda call: (call.lineno, call.col_offset),
        )
        texts += [call.args[0].value for call in calls]
    for path in sorted((ROOT / "provider/models").glob("*.model3")):
        root = ElementTree.parse(path).getroot()
        labels = (
            option.get("value")
            for option in root.iter("Option")
            if option.get("name") in ("model_name", "description", "component_description", "ALG_DESC")
        )
        names = {option.get("value") for option in root.iter("Option") if option.get("name") == "name"}
        texts += sorted(label for label in labels if label and label not in names)
    return list(dict.fromkeys(texts))


def read(language: str) -> dict[str, str]:
    path = ROOT / "i18n" / f"{language}.json"
    return json.loads(path.read_text("utf-8")) if path.exists() else {}


if __name__ == "__main__":
    for language in LANGUAGES:
        known = read(language)
        catalogue = {text: known.get(text, "") for text in source_texts()}
        (ROOT / "i18n" / f"{language}.json").write_text(
            json.dumps(catalogue, indent=0, ensure_ascii=False) + "\n", "utf-8"
        )
        print(f"{language}: {sum(not text for text in catalogue.values())} of {len(catalogue)} to translate")
