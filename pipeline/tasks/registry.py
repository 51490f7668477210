"""Choose the task of a method. A new kind of method is a new `Task`, listed here."""

from typing import Any

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Recording
from wearlab.pipeline.method import Method
from wearlab.pipeline.tasks.base import Task
from wearlab.pipeline.tasks.classification import Classification
from wearlab.pipeline.tasks.clustering import Clustering
from wearlab.pipeline.tasks.decoding import Decoding
from wearlab.pipeline.tasks.detection import Detection
from wearlab.pipeline.tasks.image_classification import ImageClassification
from wearlab.pipeline.tasks.sampling_design import SamplingDesign

TASKS: tuple[type[Task[Any]], ...] = (
    Classification,
    Detection,
    Decoding,
    Clustering,
    SamplingDesign,
    ImageClassification,
)
"""A task comes after the one that it refines."""


def task_kind(method: Method) -> type[Task[Any]]:
    by_slot = {kind.slot: kind for kind in TASKS if kind.accepts(method)}
    if len(by_slot) != 1:
        slots = dict.fromkeys(kind.slot for kind in TASKS)
        raise WearlabError(
            f"A method fills exactly one of the slots {', '.join(slots)}, but this one "
            f"fills {' and '.join(by_slot) or 'none'}.\nSee `wearlab list methods`."
        )
    return by_slot.popitem()[1]


def task_for(method: Method) -> Task[Any]:
    return task_kind(method)(method)


def check_kind_of_data(task: Task[Any], recording: Recording) -> None:
    """Refuse data that only another task can read."""
    for owner in TASKS:
        if owner.owns(recording) and not isinstance(task, owner):
            raise WearlabError(
                f"This method needs {task.data}, but the data is {owner.data}.\n{owner.advice}"
            )
