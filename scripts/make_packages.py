"""The plugin's ZIP holds exactly the wheel's files. scripts/package runs this with its tools."""

from __future__ import annotations

import configparser
import json
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from checkout import ROOT

MOST_BYTES = 25_000_000
PUBLISHERS_FIELDS = ("email", "repository", "tracker", "homepage")


def run(module: str, *arguments: object, folder: Path) -> str:
    done = subprocess.run(
        [sys.executable, "-m", module, *map(str, arguments)], cwd=folder, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{module} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def build(scratch: Path) -> tuple[Path, Path]:
    """From a copy, so that no earlier build's files come along."""
    leftovers = ".*", "__pycache__", "build", "dist", "*.egg-info", "demo-output", "*.aux.xml"
    shutil.copytree(ROOT, scratch / "source", ignore=shutil.ignore_patterns(*leftovers))
    run("build", "--wheel", "--outdir", scratch, scratch / "source", folder=scratch)
    wheel = next(scratch.glob("*.whl"))
    plugin = scratch / f"scalebridge-{wheel.name.split('-')[1]}.zip"
    with zipfile.ZipFile(wheel) as source, zipfile.ZipFile(plugin, "w", zipfile.ZIP_DEFLATED) as target:
        for entry in source.infolist():
            if entry.filename.startswith("scalebridge/"):
                target.writestr(entry, source.read(entry))
    return plugin, wheel


def scan(plugin: Path, folder: Path) -> None:
    """As QGIS's plugin repository does."""
    shutil.unpack_archive(plugin, folder)
    run("bandit", "--quiet", "--recursive", ".", folder=folder)
    secrets = json.loads(run("detect_secrets", "scan", "--all-files", "--no-verify", ".", folder=folder))["results"]
    if secrets or plugin.stat().st_size > MOST_BYTES:
        sys.exit(f"{plugin.name} is over 25 MB, or seems to hold secrets: {secrets}")


def main(output: Path) -> None:
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        packages = build(Path(name))
        scan(packages[0], Path(name) / "unpacked")
        for path in packages:
            print(f"{shutil.copy(path, output)}: {path.stat().st_size / 1e6:.1f} MB")
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(ROOT / "metadata.txt", "utf-8")
    empty = [field for field in PUBLISHERS_FIELDS if not metadata["general"].get(field)]
    print("Bandit and detect-secrets found nothing.")
    if empty:
        print(f"Before publishing, put your own name as author in metadata.txt, and fill in: {', '.join(empty)}.")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
