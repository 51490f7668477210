"""`wearlab inspect`: show how a file or folder is read."""

import argparse
import json
from typing import Any

from wearlab.datasets.errors import some
from wearlab.pipeline.cli import options


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="wearlab inspect",
        description="Show how a recording, or a folder of them, is read, and what looks wrong.",
        epilog="example: wearlab inspect study/S01/walk/trial1.csv --plot trial1.png",
    )
    parser.add_argument("path", type=options.path, metavar="FILE|DIR")
    parser.add_argument("--json", action="store_true", help="print JSON in place of tables")
    parser.add_argument("--rate", type=options.rate_hz, metavar="HZ", help="for files that give no rate")
    parser.add_argument("--plot", type=options.figure_path, metavar="PNG", help="plot it in this file")
    chosen = parser.parse_args(argv)

    from wearlab.pipeline.reporting.inspection import inspect_file, inspect_folder

    findings = (inspect_folder if chosen.path.is_dir() else inspect_file)(
        chosen.path, chosen.rate, chosen.plot
    )
    if chosen.json:
        print(json.dumps(findings, indent=2, allow_nan=False))
    else:
        _print(str(chosen.path), findings)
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
    for title, rows in (("channel", findings["channels"]), ("label", findings["labels"])):
        if keys := [key for key in (rows[0] if rows else ()) if any(row[key] != "" for row in rows)]:
            table = Table(box=None, pad_edge=False)
            for key in keys:
                table.add_column(title if key == "name" else key, overflow="fold")
            for row in rows:
                table.add_row(*(_cell(row[key]) for key in keys))
            output.print()
            print_table(table)
    output.print("\nLooks wrong:" if findings["warnings"] else "\nNothing looks wrong.")
    for warning in findings["warnings"]:
        output.print(f"  {warning}", style="yellow", soft_wrap=True)


def _cell(value: object) -> str:
    return "?" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
