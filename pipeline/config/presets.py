"""Find the YAML presets. This imports nothing heavy, so that `wearlab list` is quick."""

from collections.abc import Sequence
from pathlib import Path

import wearlab.conf

BUILT_IN = Path(wearlab.conf.__file__).parent
SLOTS = ("clean", "segment", "features", "select", "classify", "detect", "decode", "cluster", "design")


def presets(group: str, config_dirs: Sequence[Path] = ()) -> dict[str, Path]:
    """Map each name that `group=` takes to its file."""
    files = (path for folder in (*config_dirs, BUILT_IN) for path in (folder / group).glob("*.yaml"))
    return dict(sorted({path.stem: path for path in files}.items()))


def description(path: Path) -> str:
    """Return a preset's first comment, which `wearlab list` shows."""
    lines = path.read_text(encoding="utf-8", errors="replace").splitlines()[:2]
    return next((line[1:].strip() for line in lines if line.startswith("#") and "@package" not in line), "")
