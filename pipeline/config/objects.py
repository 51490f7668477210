"""Python objects among a run's settings, such as an estimator that was defined in a notebook."""

import inspect
import pickle
import sys
from collections.abc import Iterator, Mapping
from dataclasses import Field, fields, is_dataclass, replace
from functools import partial
from pathlib import PurePath
from typing import Any

import joblib
import numpy as np
import pandas as pd
import yaml
from sklearn.base import clone

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.pipeline.config.type_check import checked_arguments


class Given(dict[str, Any]):
    """A section that describes an object for `config.yaml` and MLflow, and builds as a copy of it."""

    def __init__(self, value: Any) -> None:
        super().__init__(description(value))
        self.value = value

    def built(self) -> Any:
        """Return the object, with any estimator in it unfitted and apart from the user's own."""
        return clone(self.value) if is_estimator(self.value) else self.value


yaml.SafeDumper.add_representer(Given, yaml.SafeDumper.represent_dict)


def is_estimator(value: Any) -> bool:
    return hasattr(value, "get_params") and not inspect.isclass(value)


def with_changes(value: Any, changes: Mapping[str, Any], place: str) -> Any:
    """Return a copy of an estimator or a dataclass with other settings. `place` is its dotted key."""
    if is_estimator(value):
        changes = {name.replace(".", "__"): own for name, own in changes.items()}
        known = list(value.get_params(deep=True))
    else:
        known = (
            [field.name for field in fields(value) if field.init and field.repr]
            if is_dataclass(value)
            else []
        )
    for name in changes:
        if name not in known:
            raise unknown_name("setting", f"{place}.{name}", (f"{place}.{own}" for own in known))
    if not is_estimator(value):
        return replace(value, **checked_arguments(type(value), dict(changes), place)) if changes else value
    try:
        return clone(value).set_params(**changes)
    except (RuntimeError, TypeError, ValueError) as error:
        raise WearlabError(
            f"{place} ({type(value).__name__}) cannot be copied: {error}\n"
            "Its __init__ must store each argument unchanged, under the argument's name."
        ) from error


def description(value: Any) -> Any:
    """Describe a value as a preset would. What no preset can build is named by its class and a hash."""
    if isinstance(value, np.generic):
        return description(value.item())
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, PurePath):
        return str(value)
    if isinstance(value, list | tuple | range):
        return list(map(description, value))
    if isinstance(value, Mapping):
        return {str(key): description(item) for key, item in value.items()}
    if inspect.isclass(value) or inspect.isroutine(value):
        return {"_target_": _path_of(value), "_partial_": True}
    if isinstance(value, partial):
        return description(value.func) | {"_args_": description(value.args)} | description(value.keywords)
    if is_estimator(value):
        own = _changed_parameters(value)
    elif is_dataclass(value):
        own = {field.name: getattr(value, field.name) for field in fields(value) if field.init}
        own |= {field.name: object_hash(own[field.name]) for field in fields(value) if _is_bulk(field)}
    else:
        own = {"hash": object_hash(value)}
    return {"_target_": _path_of(type(value))} | description(own)


def name_of(value: Any) -> str:
    """Name an object by its class, and a pipeline by its steps, as in "StandardScaler+SVC"."""
    if is_estimator(value) and isinstance(steps := getattr(value, "steps", None), list):
        return "+".join(name_of(step[1]) for step in steps if is_estimator(step[1]))
    if is_estimator(value) and is_estimator(inner := getattr(value, "estimator", None)):
        return f"{type(value).__name__}({name_of(inner)})"
    return str(getattr(value, "__name__", type(value).__name__)).strip("<>")


def changed_settings(value: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the settings of an estimator, and of those in it, that are not at their defaults."""
    for name, own in _changed_parameters(value).items() if is_estimator(value) else ():
        if name == "steps" and isinstance(own, list):
            for step in own:
                yield from changed_settings(step[1], f"{prefix}{step[0]}__")
        elif is_estimator(own):
            yield from changed_settings(own, f"{prefix}{name}__")
        else:
            yield prefix + name, own


def object_hash(value: Any) -> str:
    """Hash any value. One that holds a lambda or a redefined class has another hash in each process."""
    try:
        if isinstance(value, pd.DataFrame):  # its pickle depends on how it was put together
            value = list(value.columns), pd.util.hash_pandas_object(value).to_numpy()
        return str(joblib.hash(value))
    except (pickle.PicklingError, AttributeError, TypeError):
        import cloudpickle

        try:
            return str(joblib.hash(cloudpickle.dumps(value)))
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise WearlabError(
                f"A stage or a setting cannot be copied: {error}.\n"
                "Let it open files and make locks when it is used, and not keep them as settings."
            ) from error


def _is_bulk(field: Field[Any]) -> bool:
    return field.init and not field.repr


def _changed_parameters(estimator: Any) -> dict[str, Any]:
    parameters = inspect.signature(type(estimator)).parameters
    return {
        name: value
        for name, value in estimator.get_params(deep=False).items()
        if name not in parameters or repr(value) != repr(parameters[name].default)
    }


def _path_of(code: Any) -> str:
    """Return the public path: `sklearn.svm.SVC`, and not `sklearn.svm._classes.SVC`."""
    module, name = str(getattr(code, "__module__", "")), code.__qualname__
    public = module.partition("._")[0]
    return f"{public if getattr(sys.modules.get(public), name, None) is code else module}.{name}"
