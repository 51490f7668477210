"""`wearlab inspect`: show how a file or folder is read."""

import argparse
import json
import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.full_disk import needing_space
from wearlab.pipeline.cli import options

if TYPE_CHECKING:
    from wearlab.datasets.dataset import Dataset

_SHOWN_PATHS = 6


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="wearlab inspect",
        description="Show how a recording, or a folder of them, is read, and what looks wrong.",
        epilog="example: wearlab inspect study 'dataset.pattern={subject}/{label}/{sensor}.csv'",
    )
    parser.add_argument("path", type=options.path, metavar="FILE|DIR")
    parser.add_argument("settings", nargs="*", metavar="dataset.NAME=VALUE", help="as for `wearlab run`")
    parser.add_argument("--suggest", action="store_true", help="print the settings that it seems to need")
    parser.add_argument("--json", action="store_true", help="print JSON in place of tables")
    parser.add_argument("--rate", type=options.rate_hz, metavar="HZ", help="for files that give no rate")
    parser.add_argument("--plot", type=options.figure_path, metavar="PNG", help="plot it in this file")
    parser.add_argument("--config-dir", action="append", default=[], metavar="DIR", help="your own presets")
    chosen = parser.parse_intermixed_args(argv)
    dataset = _dataset(chosen)
    if chosen.suggest:
        return _suggest(dataset)

    from wearlab.pipeline.reporting.inspection import inspect

    with needing_space(chosen.plot or "the output", "give --plot a path on another disk" * bool(chosen.plot)):
        findings = inspect(dataset, chosen.path, chosen.plot)
    if chosen.json:
        print(json.dumps(findings, indent=2, allow_nan=False))
    else:
        _print(str(chosen.path), findings)
    return 0


def _dataset(chosen: argparse.Namespace) -> "Dataset":
    """Build the dataset that a run with these settings would read, but going on past a bad file."""
    from wearlab.datasets.folder import Folder

    if not chosen.settings:  # Hydra takes longer to import than a small file takes to read
        return Folder(root=str(chosen.path), rate_hz=chosen.rate, on_error="skip")
    from wearlab.pipeline.config.composition import compose_settings
    from wearlab.pipeline.config.instantiate import build_section
    from wearlab.pipeline.config.overrides import parse

    words = [f"--config-dir={folder}" for folder in chosen.config_dir]
    words += ["dataset=folder"] * (not any(word.startswith("dataset=") for word in chosen.settings))
    words += [
        "dataset.on_error=skip",
        *chosen.settings,
        *[f"dataset.rate_hz={chosen.rate}"] * bool(chosen.rate),
    ]
    settings, _ = compose_settings(parse(words))
    dataset: Dataset = build_section(settings["dataset"] | {"root": str(chosen.path)}, "dataset")
    return dataset


def _suggest(dataset: "Dataset") -> int:
    from wearlab.datasets.folder import Folder
    from wearlab.datasets.folder.guess.settings import suggest

    if not isinstance(dataset, Folder):
        raise WearlabError("--suggest is for your own folder.\nLeave out dataset=NAME.")
    found = suggest(replace(dataset, on_error="stop"))
    lines = []
    for name, value in found.settings.items():
        if isinstance(value, dict):
            lines += [f"dataset.{name}.{key}={word}" for key, word in value.items()]
        else:
            spelled = f"[{','.join(value)}]" if isinstance(value, list) else _cell(value)
            lines.append(f"dataset.{name}={spelled}")
    for remark in found.remarks or ["No setting seems to be needed."] * (not lines):
        print(remark, file=sys.stderr)
    sys.stdout.write("".join(f"{line}\n" for line in lines))
    return 0


def _print(name: str, findings: dict[str, Any]) -> None:
    from rich.table import Table

    from wearlab.pipeline.reporting.console import console, print_table

    output = console()
    facts = [findings["format"]]
    if "recordings" in findings:
        facts.append(f"{len(findings['recordings'])} recordings")
    if findings["duration_s"] is not None:
        facts.append(f"{findings['duration_s']:,.2f} s")
    output.print(f"{name}: {', '.join(facts)}", style="bold", soft_wrap=True)
    if subjects := findings["subjects"]:
        output.print(f"Subjects ({len(subjects)}): {some(subjects, 30)}", soft_wrap=True)
    files = findings.get("files", [])
    tables = {"path": files[:_SHOWN_PATHS], "channel": findings["channels"], "label": findings["labels"]}
    for title, rows in tables.items():
        if keys := [
            key for key in (rows[0] if rows else ()) if any(row[key] not in ("", []) for row in rows)
        ]:
            table = Table(box=None, pad_edge=False)
            for key in keys:
                table.add_column(title if key == "name" else key, overflow="fold")
            for row in rows:
                table.add_row(*(_cell(row[key]) for key in keys))
            output.print()
            print_table(table)
            if title == "path" and len(files) > _SHOWN_PATHS:
                output.print(f"and {len(files) - _SHOWN_PATHS:,} more", style="dim")
    output.print("\nLooks wrong:" if findings["warnings"] else "\nNothing looks wrong.")
    for warning in findings["warnings"]:
        output.print(f"  {warning}", style="yellow", soft_wrap=True)


def _cell(value: object) -> str:
    if isinstance(value, list):
        return some(value, 4)
    return "?" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
