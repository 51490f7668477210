"""`wearlab list`: show the presets."""

import argparse
from pathlib import Path

from wearlab.datasets.errors import unknown_name
from wearlab.pipeline.config.presets import SLOTS, description, presets

_GROUPS = {
    "datasets": ("dataset",),
    "methods": ("method",),
    "evaluations": ("evaluation",),
    "experiments": ("experiment",),
    "stages": SLOTS,
}


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="wearlab list", description="Show the available presets.", epilog="example: wearlab list methods"
    )
    parser.add_argument("what", nargs="?", help=f"{', '.join(_GROUPS)}; default: all")
    parser.add_argument("--config-dir", type=Path, action="append", default=[], help="add your own presets")
    options = parser.parse_args(argv)
    if options.what and options.what not in _GROUPS:
        raise unknown_name("list", options.what, _GROUPS)
    sections = []
    for group in _GROUPS.get(options.what) or [group for groups in _GROUPS.values() for group in groups]:
        files = presets(group, options.config_dir)
        width = max(map(len, files), default=0)
        lines = [f"  {name:{width}}  {description(path)}".rstrip() for name, path in files.items()]
        sections.append("\n".join([f"{group}=", *lines]))
    print("\n\n".join(sections))
    return 0
