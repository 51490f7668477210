"""`wearlab compare`: rank runs, and test their differences."""

import argparse
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.full_disk import full_disk
from wearlab.pipeline.cli import options

if TYPE_CHECKING:
    from wearlab.pipeline.results.compare import Comparison


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="wearlab compare",
        description="Rank runs, test each against a baseline, and write it all as one page.",
        epilog="example: wearlab compare outputs --output comparison.html",
    )
    parser.add_argument(
        "folders", nargs="+", type=options.path, metavar="DIR", help="a run, a sweep, or a folder of those"
    )
    parser.add_argument(
        "--output", type=_page_path, metavar="HTML", help="the page (default: a new file under outputs/)"
    )
    parser.add_argument(
        "--baseline", type=options.path, metavar="DIR", help="the run to test against (default: the best)"
    )
    parser.add_argument("--metric", metavar="NAME", help="the metric to judge by (default: the runs' score)")
    parser.add_argument("--json", action="store_true", help="print JSON, and write no page without --output")
    chosen = parser.parse_intermixed_args(argv)

    from wearlab.pipeline.reporting.html.compare import comparison_page
    from wearlab.pipeline.results.compare import compare

    comparison = compare(chosen.folders, chosen.baseline, chosen.metric)
    if chosen.json:
        if chosen.output:
            _write(comparison_page(comparison), chosen.output)
        print(json.dumps(comparison.as_json(), indent=2, allow_nan=False))
        for line in (*comparison.left_out, *comparison.cautions):
            print(line, file=sys.stderr)
    else:
        _print(comparison)
        print(f"\nPage: {_write(comparison_page(comparison), chosen.output)}")
    return 0


def _page_path(text: str) -> Path:
    path = options.path(text)
    if path.suffix.lower() not in (".html", ".htm"):
        raise argparse.ArgumentTypeError(f"'{text}' must end in .html")
    if path.name.lower() == "report.html" and (path.parent / "result.json").exists():
        raise argparse.ArgumentTypeError(f"'{text}' is a run's own report: choose another name")
    return path


def _write(page: str, path: Path | None) -> Path:
    from wearlab.pipeline.results.io import write_text
    from wearlab.pipeline.results.run_folder import new_output_dir

    try:
        path = path or new_output_dir("compare") / "compare.html"
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path, page)
    except OSError as error:
        raise full_disk(error, path or "outputs", "give --output a path on another disk") or WearlabError(
            f"Cannot write {path or 'to outputs'}: {error.strerror}.\nGive --output a place where you can."
        ) from error
    return path


def _print(comparison: "Comparison") -> None:
    from rich.table import Table

    from wearlab.pipeline.reporting.conclusion import conclusion
    from wearlab.pipeline.reporting.console import console, print_table
    from wearlab.pipeline.reporting.tables import tables_of

    output = console()
    output.print(conclusion(comparison), style="bold", soft_wrap=True)
    if comparison.tag_note:
        output.print(comparison.tag_note, style="dim", soft_wrap=True)
    for text in (table for ranking in comparison.rankings for table in tables_of(ranking)):
        table = Table(box=None, pad_edge=False)
        for index, column in enumerate(text.columns):
            table.add_column(column, justify="right" if index in text.numeric else "left", overflow="fold")
        for row in text.rows:
            table.add_row(*row)
        output.print(f"\n{text.title}", style="bold")
        print_table(table)
        if text.note:
            output.print(text.note, style="dim")
    for heading, lines in (
        ("Not ranked", comparison.left_out),
        ("Notes from the runs", comparison.notes),
        ("How far to trust this", comparison.cautions),
    ):
        if lines:
            output.print(f"\n{heading}", style="bold")
        for line in lines:
            output.print("  " + line.replace("\n", "\n    "), style="yellow", soft_wrap=True)
