"""Fill a template. Every value is escaped, so a user's text stays text."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from wearlab.pipeline.reporting.wording import counted, metric_words, plain, short_names

_MOST_ROWS = 200


@cache
def _environment() -> Environment:
    loader = FileSystemLoader(Path(__file__).parent)
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.globals.update(
        counted=counted, plain=plain, short_names=short_names, words=metric_words, most_rows=_MOST_ROWS
    )
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)
