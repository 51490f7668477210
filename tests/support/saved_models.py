"""Small models, trained on simulated signals."""

import sys
from pathlib import Path

from generated import GENERATED
from simulated_day import day

from wearlab.pipeline.config.overrides import parse
from wearlab.pipeline.execution.job import Job
from wearlab.pipeline.models import storage
from wearlab.pipeline.models.training import train

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "model_format_1.wearlab"


def trained(*overrides, dataset=GENERATED[0]):
    return train(Job.from_arguments(parse([dataset, "tracking=none", *overrides])))


def answers_of(model):
    return model.predict(day(9, stumbles=True)).to_csv()


if __name__ == "__main__":  # a new process, which has fitted nothing
    for path in Path(sys.argv[1]).glob("*.wearlab"):
        try:
            path.with_suffix(".csv").write_text(answers_of(storage.load(path)))
        except ValueError as error:
            path.with_suffix(".csv").write_text(str(error))
