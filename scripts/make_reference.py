"""Writes docs/reference.md from the algorithms themselves."""

from __future__ import annotations

import html
import tempfile
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingParameterDefinition

import checkout

PAGE = checkout.ROOT / "docs/reference.md"
Flag = QgsProcessingParameterDefinition.Flag


def reference() -> str:
    algorithms = QgsApplication.processingRegistry().providerById("scalebridge").algorithms()
    lines, group = ["# Reference", "", "Made by `scripts/make_reference.py`. Required parameters are in bold."], ""
    for algorithm in sorted(algorithms, key=lambda each: (each.group(), each.name())):
        if group != (group := algorithm.group()):
            lines += ["", f"## {group}"]
        about = (
            algorithm.helpContent()["ALG_DESC"]
            if algorithm.groupId() == "models"
            else html.unescape(algorithm.shortHelpString())
        )
        lines += [
            "",
            f"### {algorithm.displayName()}",
            "",
            f"`{algorithm.id()}`",
            "",
            about,
            "",
            "| Name | Meaning |",
            "|---|---|",
        ]
        parameters = {
            each.name(): each for each in algorithm.parameterDefinitions() if not each.flags() & Flag.FlagHidden
        }
        order = sorted(parameters) if algorithm.groupId() == "models" else parameters
        lines += [_row(parameters[name]) for name in order]
        if algorithm.groupId() != "models":
            lines += [
                f"| `{out.name()}` | Result: {out.description()}. |"
                for out in algorithm.outputDefinitions()
                if out.name() not in parameters
            ]
    return "\n".join(lines) + "\n"


def _row(parameter: QgsProcessingParameterDefinition) -> str:
    default, words = parameter.defaultValue(), [parameter.description() + ".", parameter.help()]
    if parameter.type() == "enum":
        words.append("; ".join(f"{n} {option}" for n, option in enumerate(parameter.options())) + ".")
    if isinstance(default, (int, float)):
        words.append(f"Default: {str(default).lower() if isinstance(default, bool) else format(default, 'g')}.")
    mark = "" if parameter.flags() & Flag.FlagOptional or isinstance(default, (int, float)) else "**"
    meaning = "Output: " * parameter.isDestination() + " ".join(filter(None, words))
    return f"| {mark}`{parameter.name()}`{mark} | {meaning} |"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        application, plugin = checkout.start_plugin(Path(scratch))
        PAGE.write_text(reference(), "utf-8")
        plugin.unload()
