"""`report.html`: what a run tested, how it scored, and how far to trust it."""

from collections.abc import Iterator

from wearlab.pipeline.config.overrides import command_line
from wearlab.pipeline.config.passwords import hide_passwords
from wearlab.pipeline.reporting.html.figures import figures_in
from wearlab.pipeline.reporting.html.page import render
from wearlab.pipeline.reporting.html.sections import ReportContent
from wearlab.pipeline.results.io import write_text
from wearlab.pipeline.results.result import Result

_FEW_SUBJECTS = 10


def write_report(result: Result, content: ReportContent) -> None:
    """Write the page: what every run shows, around the sections that its task gave."""
    page = render(
        "report.html",
        title=result.title,
        result=result,
        content=content,
        headlines={
            name: content.leading.get(name, "") for name in [*content.leading, result.ranked_by] if name
        },
        description=hide_passwords(result.description),
        cautions=list(_cautions(result, content)),
        warnings=[hide_passwords(line) for line in result.warnings],
        left_out=[hide_passwords(line) for line in result.left_out],
        figures=figures_in(result.output_dir),
        command=hide_passwords(result.call)
        or command_line([hide_passwords(word) for word in result.overrides if _key(word) != "output_dir"]),
    )
    write_text(result.output_dir / "report.html", page)


def _key(override: str) -> str:
    return override.partition("=")[0].lstrip("+")


def _cautions(result: Result, content: ReportContent) -> Iterator[str]:
    if not content.subjects_are_a_sample:
        yield from content.cautions
        return
    if result.simulated:
        yield "The data are simulated. The result shows that the method runs, not how it does on people."
    if not result.ranked_by:
        yield "This run has no score, so nothing here says whether its predictions are right."
        return
    if result.warnings:
        yield "Read the warnings first. If one names a leak between training and test, the score is too high."
    yield from content.cautions
    if (n_subjects := len(result.subjects)) < 2:
        yield "One subject was tested, so there is no interval, and no telling how others would do."
    elif not result.subjects_are_people:
        yield "The subjects are not known to be different people, so there is no interval."
    elif n_subjects < _FEW_SUBJECTS:
        yield f"Only {n_subjects} subjects were tested. The interval is rough, and others may differ widely."
    if any(fold.get("tuned") for fold in result.folds):
        yield "Settings were tuned inside each fold, on its training side alone, so the score allows for it."
    yield (
        "The score holds for people, sensors and activities like these. If this run is the best of "
        "several on the same data, it is optimistic."
    )
