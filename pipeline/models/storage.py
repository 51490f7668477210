"""A model as one file: a zip of plain JSON and of skops, with no pickle. See docs/model-files.md."""

import io
import json
import math
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import asdict
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.datasets.full_disk import full_disk
from wearlab.datasets.recording import Channel
from wearlab.datasets.signal.scale import SensorScale
from wearlab.pipeline.method import Method
from wearlab.pipeline.models.model import Model
from wearlab.pipeline.models.own_code import source_digest
from wearlab.pipeline.models.trusted import check_indices, is_trusted, parts_of, trust_flags
from wearlab.pipeline.models.variety import ClassCentres
from wearlab.pipeline.results.io import atomic

FORMAT = 1
_DESCRIPTION = "wearlab-model.json"
_STAGES = "stages.skops"
_NAME_OFFSET = 30  # where a zip has the name of its first member
_MAX_BYTES = 2**31
_PACKAGES = ("wearlab", "scikit-learn", "skops", "numpy", "scipy", "hmmlearn")
_GET_ANOTHER = "Copy the file again, or make a new one with `wearlab train`."


def save(model: Model, path: str | os.PathLike[str]) -> None:
    """Write the model atomically. An existing file is overwritten only if it is a model."""
    path = Path(path).expanduser()
    check_destination(path)
    try:
        stages = _dump_stages(model)
        own_code = {name: source_digest(name) for name in _own_types(stages)}
        description = json.dumps(_build_description(model) | {"own_code": own_code}, indent=2)
    except Exception as error:
        raise _unsavable(path, error) from error
    if nameless := [name for name in own_code if not _is_defined(name)]:
        raise WearlabError(
            f"{path}: this model cannot be saved, as {', '.join(nameless)} cannot be found again by name.\n"
            "Define it with def or class at the top level of a module, a script or a notebook: no lambdas."
        )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic(path) as partial:
            with partial.open("wb") as file:
                with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
                    archive.writestr(_DESCRIPTION, description)
                    archive.writestr(_STAGES, stages)
                file.flush()
                os.fsync(file.fileno())
            try:  # every type in it came from this process, so all are trusted
                load(partial, [".".join(named) for named in _types_in(stages)])
            except WearlabError as error:
                raise _unsavable(path, error.__cause__ or error) from error
    except OSError as error:
        refusal = WearlabError(f"{path}: cannot be written: {error.strerror}.\nChoose another place.")
        raise full_disk(error, path, "save the model on another disk") or refusal from error


def check_destination(path: Path) -> None:
    """Refuse a path at which saving would destroy something other than a model."""
    if path.exists() and not _starts_as_model(path):
        raise WearlabError(f"{path}: exists, and is not a wearlab model.\nChoose another name for the model.")


def load(path: str | os.PathLike[str], trusted: Iterable[str | type] | str | type = ()) -> Model:
    """Load a model. `trusted` has the user's own classes that it may use, as `module.Class` or as classes."""
    path = Path(path).expanduser()
    given = [trusted] if isinstance(trusted, str | type) else trusted
    names = {cls if isinstance(cls, str) else f"{cls.__module__}.{cls.__name__}" for cls in given}
    with _open_model(path) as (description, archive):
        stages = archive.read(_STAGES)
        with ZipFile(io.BytesIO(stages)) as inner:
            _check_size(inner, path)
        own = _own_types(stages)
        _check_trusted(own, names, path)
        model = _build_model(description, _load_stages(stages, own, path))
        _check_own_code(description.get("own_code", {}), own, path)
        return model


def description_of(path: Path) -> dict[str, Any]:
    """Read the model's JSON description. No stage is built, so this needs no trust."""
    with _open_model(path) as (description, _):
        return description


@contextmanager
def _open_model(path: Path) -> Iterator[tuple[dict[str, Any], ZipFile]]:
    """Yield the description and the open zip. Any error within the block becomes a `WearlabError`."""
    if not path.is_file():
        raise WearlabError(f"{path}: no such model file.\nGive the file that `wearlab train` wrote.")
    try:
        with ZipFile(path) as archive:
            _check_size(archive, path)
            description = json.loads(archive.read(_DESCRIPTION))
            _check_versions(description, path)
            yield description, archive
    except WearlabError:
        raise
    except PermissionError as error:
        raise WearlabError(f"{path}: cannot be read.\nCheck the file's permissions.") from error
    except Exception as error:  # the readers of zip, JSON, NumPy and skops each fail in ways of their own
        if not _starts_as_model(path):
            raise WearlabError(
                f"{path}: not a wearlab model.\nGive the file that `wearlab train` wrote."
            ) from error
        raise WearlabError(f"{path}: cut short or damaged ({_reason(error)}).\n{_GET_ANOTHER}") from error


def _build_description(model: Model) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "slot": model.slot,
        "channels": [asdict(channel) for channel in model.channels],
        "rate_hz": float(model.rate_hz),
        "labels": list(model.labels),
        "match_by_placement": model.match_by_placement,
        "reading": model.reading,
        "scale": None if model.scale is None else [asdict(sensor) for sensor in model.scale],
        "centres": model.centres and asdict(model.centres),
        "about": model.about,
        "versions": {name: version(name) for name in _PACKAGES},
    }


def _dump_stages(model: Model) -> bytes:
    import skops.io

    stages = deepcopy({"method": model.method, "fitted": model.fitted})
    for part in parts_of(stages):
        if isinstance(vars(part).get("cv"), list):  # indices of training windows, of no use after fitting
            part.cv = None
    return skops.io.dumps(stages)


def _build_model(description: dict[str, Any], stages: dict[str, Any]) -> Model:
    slot, rate_hz = description["slot"], description["rate_hz"]
    if not isinstance(stages["method"], Method) or slot not in stages["method"].stages:
        raise ValueError("its description does not fit its stages")
    if not 0 < rate_hz < math.inf:
        raise ValueError(f"its rate is {rate_hz} Hz")
    channels = tuple(Channel(**channel) for channel in description["channels"])
    labels, about = list(description["labels"]), dict(description["about"])
    # An older file lacks the key. It matches channels by name, so that its predictions do not change.
    by_placement = description.get("match_by_placement") is True
    method, fitted, reading = stages["method"], stages["fitted"], dict(description.get("reading", {}))
    stored = description.get("scale")
    scale = None if stored is None else [SensorScale(**sensor) for sensor in stored]
    centres = ClassCentres(**description["centres"]) if description.get("centres") else None
    return Model(
        slot, method, fitted, channels, rate_hz, labels, about, by_placement, reading, scale, centres
    )


def _check_trusted(own: list[str], named_by_user: set[str], path: Path) -> None:
    if unknown := [ascii(name)[1:-1] for name in own if name not in named_by_user]:
        raise WearlabError(
            f"{path}: uses {', '.join(unknown)}, which wearlab does not know, so it was not loaded.\n"
            f"If you trust that code and this file, add {trust_flags(unknown)} "
            f"(in Python: trusted={unknown})."
        )


def _load_stages(stages: bytes, own: list[str], path: Path) -> dict[str, Any]:
    import skops.io
    from sklearn.exceptions import InconsistentVersionWarning

    allowed = set(own) | {".".join(named) for named in _types_in(stages) if is_trusted(*named)}
    try:
        if not all(top in sys.modules or find_spec(top) for top in (name.split(".")[0] for name in own)):
            sys.path.append(str(Path.cwd()))  # as in a run: a user's own module, where they work
        # `_check_versions` warns once, where scikit-learn would warn for every estimator.
        with warnings.catch_warnings(action="ignore", category=InconsistentVersionWarning):
            restored = skops.io.loads(stages, trusted=sorted(allowed))
    except ImportError as error:
        raise WearlabError(
            f"{path}: needs code that cannot be imported ({_reason(error)}).\n"
            "Install it, or give its folder with --config-dir DIR (in Python: put it on sys.path)."
        ) from error
    except AttributeError as error:
        if not (lost := [name for name in own if not _is_defined(name)]):
            raise
        raise WearlabError(
            f"{path}: needs {', '.join(lost)}, which is not defined here. A model holds no code.\n"
            "Define it before loading, or move it to a module that can be imported and train again."
        ) from error
    check_indices(restored)
    return restored


def _is_defined(name: str) -> bool:
    module, _, inner = name.rpartition(".")
    return module not in sys.modules or hasattr(sys.modules[module], inner)


def _own_types(stages: bytes) -> list[str]:
    """Return the classes and functions that load only if the user trusts them. None is imported."""
    import skops.io

    ours = {".".join(named) for named in _types_in(stages) if is_trusted(*named)}
    return [name for name in skops.io.get_untrusted_types(data=stages) if name not in ours]


def _check_own_code(digests: dict[str, str | None], names: list[str], path: Path) -> None:
    if changed := [name for name in names if digests.get(name) and source_digest(name) != digests[name]]:
        message = (
            f"The code of {', '.join(changed)} has changed since {path} was trained, so its predictions may "
            "differ from those that were scored. Restore that code, or train again."
        )
        warnings.warn(message, WearlabWarning, stacklevel=1)


def _types_in(stages: bytes) -> set[tuple[str, str]]:
    """Return the module and name of each type that the skops file mentions. Nothing is imported."""
    found = set()

    def note(node: dict[str, Any]) -> None:
        if isinstance(node.get("__module__"), str) and isinstance(node.get("__class__"), str):
            found.add((node["__module__"], node["__class__"]))

    with ZipFile(io.BytesIO(stages)) as archive:
        json.loads(archive.read("schema.json"), object_hook=note)
    return found


def _check_versions(description: dict[str, Any], path: Path) -> None:
    if description["format"] > FORMAT:
        raise WearlabError(
            f"{path}: has model format {description['format']}, which is newer than this wearlab's "
            f"({FORMAT}).\nUpgrade wearlab."
        )
    if description["format"] != FORMAT:
        raise ValueError(f"there is no format {description['format']}")
    if (saved := description["versions"]["scikit-learn"]) != (installed := version("scikit-learn")):
        message = (
            f"{path} was saved with scikit-learn {saved!r}, but {installed!r} is installed, so its "
            "predictions may differ. Install that version, or train again."
        )
        warnings.warn(message, WearlabWarning, stacklevel=1)


def _check_size(archive: ZipFile, path: Path) -> None:
    if (size := sum(member.file_size for member in archive.infolist())) > _MAX_BYTES:
        raise WearlabError(
            f"{path}: too large: it unpacks to {size / 2**30:.1f} GiB, and a model may have "
            f"{_MAX_BYTES / 2**30:.0f} GiB.\nTrain a smaller model, such as one with fewer trees."
        )


def _starts_as_model(path: Path) -> bool:
    """Return whether the file begins as a model does, even if it was cut short."""
    if not path.is_file() or not os.access(path, os.R_OK):
        return False
    with path.open("rb") as file:
        start = file.read(_NAME_OFFSET + len(_DESCRIPTION))
    return start.startswith(b"PK") and start[_NAME_OFFSET:] == _DESCRIPTION.encode()


def _unsavable(path: Path, error: BaseException) -> WearlabError:
    return WearlabError(
        f"{path}: this model cannot be saved ({_reason(error)}).\n"
        "A stage's state must be numbers, text, arrays, containers and estimators: no lambdas or open files."
    )


def _reason(error: BaseException) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0][:200].rstrip(".")
