"""Run every experiment for which there is data, and write docs/reproduction.md.

python benchmarks/reproduce.py [EXPERIMENT ...]     with names, only those rows are renewed
"""

import re
import sys
from pathlib import Path

import wearlab.pipeline
from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.config.instantiate import build_section
from wearlab.pipeline.config.overrides import parse
from wearlab.pipeline.config.presets import presets
from wearlab.pipeline.execution.job import Job
from wearlab.pipeline.results.result import Result

PAGE = Path(__file__).resolve().parents[1] / "docs/reproduction.md"
HEAD = """\
# The papers, reproduced

`make reproduce` runs every experiment for which there is data, and writes this table. The authors' own
recordings are private, WARD aside, so a published figure is context: ours is on other data, and the two do
not compare as scores. [Figures](figures.md) says which subsets of the public datasets we had.

| Paper and section | Published, and its data | Ours | Our data | Command |
|---|---|---|---|---|
"""
STAND_INS = {"ward": "dsads"}
LEAK_FREE = "evaluation=within_subject"


def run(*settings: str) -> Result:
    folder = Path("outputs/reproduce", "_".join(setting.partition("=")[2] for setting in settings))
    return wearlab.pipeline.run(*settings, f"output_dir={folder}", "overwrite=true", "tracking=none")


def figure(result: Result) -> str:
    pair = [name for name in ("sensitivity", "specificity") if name in result.metrics]
    names = pair if len(pair) == 2 else [result.ranked_by or next(iter(result.metrics))]
    if names == ["accuracy"] and result.metrics["accuracy"] - result.metrics["balanced_accuracy"] > 0.2:
        names.append("balanced_accuracy")
    return ", ".join(f"{name.replace('_', ' ')} {result.metrics[name]:.3f}" for name in names)


def row(name: str) -> str:
    command = [f"experiment={name}"]
    settings = Job.from_arguments(parse(command)).settings
    dataset, note = settings["names"]["dataset"], ""
    try:
        result = run(*command)
    except WearlabError as error:
        if "could not be downloaded" not in str(error):
            raise
        if dataset not in STAND_INS:
            return line(settings, "not run", f"`{dataset}` was not available", command)
        command.append(f"dataset={STAND_INS[dataset]}")
        result, note = run(*command), f", because `{dataset}` was not available"
    ours = figure(result)
    if build_section(settings["evaluation"], "evaluation").leak:
        honest = figure(run(*command, LEAK_FREE))
        ours += f" under the paper's protocol, which leaks; **{honest}** with `{LEAK_FREE}`"
    split = "" if result.evaluation == "none" else f", `{result.evaluation}`"
    extent = "**simulated**" if result.simulated else f"{len(result.subjects)} tested"
    return line(settings, ours, f"`{result.dataset}` ({extent}{split}){note}", command)


def line(settings: dict[str, str], ours: str, data: str, command: list[str]) -> str:
    paper = re.sub(
        r"(\d{4}), .*?, (?=(sections?|chapter|Tables?|appendix|[IVX]+)\b)", r"\1, ", settings["citation"]
    )
    cells = [paper, settings["published"] or "none", ours, data, f"`wearlab run {' '.join(command)}`"]
    return f"| {' | '.join(' '.join(cell.replace('|', '/').split()) for cell in cells)} |\n"


def main() -> None:
    for name in sys.argv[1:] or presets("experiment"):
        fresh = row(name)
        print(fresh, end="", flush=True)
        old = PAGE.read_text("utf-8").splitlines(keepends=True) if PAGE.exists() else []
        rows = {found[1]: text for text in old if (found := re.search(r"experiment=(\w+)", text))}
        rows[name] = fresh
        ordered = (rows[experiment] for experiment in presets("experiment") if experiment in rows)
        PAGE.write_text(HEAD + "".join(ordered), "utf-8")


if __name__ == "__main__":
    main()
