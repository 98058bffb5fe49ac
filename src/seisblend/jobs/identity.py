"""Everything that decides a run's output, so that a checkpoint is never resumed as another job."""

import hashlib
import inspect
import json
from collections.abc import Iterator
from dataclasses import MISSING, Field, fields, is_dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from seisblend.digest import digest
from seisblend.errors import InputError
from seisblend.methods import Method
from seisblend.methods.names import by_name_or_path
from seisblend.survey.batch import Gathers
from seisblend.survey.options import FILE_OPTIONS, ReadOptions
from seisblend.version import __version__

_BLOCK, _BLOCKS = 1 << 16, 64
_CUTTING = "the memory that sizes the pieces of a gather"
_CODE = "the code of the method"


def job_identity(
    survey: Gathers, method: Method, spacing: list[float] | None, cutting_budget: int | None
) -> dict[str, Any]:
    """The settings and the inputs, in a form that JSON gives back unchanged."""
    reading = survey.options.to_dict()
    for name in (*FILE_OPTIONS, "check_times"):  # files count by what they hold, not by a path or a check
        reading.pop(name, None)
    settings: dict[str, Any] = {"seisblend": __version__, "method": method.name, "spacing": spacing}
    settings |= {_CUTTING: cutting_budget}
    parameters = {
        f"{name} of the method" if name in settings | reading else name: value
        for name, value in method_parameters(method).items()
    }
    identity = {
        "settings": settings | parameters | reading | {_CODE: _own_code(method)},
        "first labels": {name: _first_label(value) for name, value in _held(method).items()},
        "inputs": [stamp(path) for path in survey.inputs],
        "survey": survey.fingerprint(),
    }
    return json.loads(json.dumps(identity))


def default_settings(method: Method) -> dict[str, Any]:
    """The settings as they are when the user gives none."""
    defaults = {
        field.name: _plain(field.default) for field in _fields(method) if field.default is not MISSING
    }
    return defaults | ReadOptions().to_dict() | {_CODE: _own_code(method)}


def version_of(identity: dict[str, Any]) -> str:
    return identity["settings"]["seisblend"]


def differences(before: dict[str, Any], now: dict[str, Any], defaults: dict[str, Any]) -> Iterator[str]:
    """How two identities differ, in words; the most direct cause comes first.

    Another version may make more of the same files, or need other memory. That is no change of the job.
    """
    same_version = version_of(before) == version_of(now)
    for name in before["settings"] | now["settings"]:
        old, new = before["settings"].get(name), now["settings"].get(name)
        unknown_then = name not in before["settings"] and new == defaults.get(name)
        by_version = name == "seisblend" or (name == _CUTTING and not same_version and None in (old, new))
        relabelled = "first labels" not in before and old == now["first labels"].get(name, new)
        if old != new and not (unknown_then or by_version or relabelled):
            yield f"{name} was {_spoken(old)} and is now {_spoken(new)}"
    old_names, new_names = (", ".join(file["name"] for file in side["inputs"]) for side in (before, now))
    if old_names != new_names:
        yield f"the inputs were {old_names} and are now {new_names}"
    for old, new in zip(before["inputs"], now["inputs"], strict=False):
        if old != new:
            yield f"{new['name']} has changed"
    if same_version and before["survey"] != now["survey"]:
        yield "the firing times or the geometry have changed"


def stamp(path: Path) -> dict[str, Any]:
    """What tells a file from a changed one: its bytes, or for a large one some of them and its time."""
    status = path.stat()
    step = max(_BLOCK, status.st_size // _BLOCKS)
    sampled = hashlib.sha256()
    with path.open("rb") as file:
        for offset in range(0, status.st_size, step):
            file.seek(offset)
            sampled.update(file.read(_BLOCK))
    modified = status.st_mtime_ns if step > _BLOCK else None
    return {"name": path.name, "size": status.st_size, "sha256": sampled.hexdigest(), "modified": modified}


def method_parameters(method: Method) -> dict[str, Any]:
    """Each parameter as a plain value; None where the method chooses it from the data.

    A function or other object stands as "name#digest".
    """
    return {field.name: _plain(getattr(method, field.name)) for field in _fields(method)}


def storable_parameters(method: Method) -> dict[str, Any]:
    """The parameters that a job file can give."""
    settable = {field.name for field in _fields(method) if field.init} - _held(method).keys()
    return {name: value for name, value in method_parameters(method).items() if name in settable}


def code_labels(method: Method) -> dict[str, str]:
    """What ran, besides seisblend and plain values: the user's class, and each function or object held."""
    labels = {"class": _own_code(method)} | {name: _label(value) for name, value in _held(method).items()}
    return {name: label for name, label in labels.items() if label is not None}


def is_repeatable(method: Method, name: str) -> bool:
    """Whether `name` and the parameters that a job file can give make this very method again."""
    given = {key: value for key, value in storable_parameters(method).items() if value is not None}
    try:
        again = by_name_or_path(name, **given)
    except (InputError, TypeError):
        return False
    return type(again) is type(method) and method_parameters(again) == method_parameters(method)


def _fields(method: Method) -> tuple[Field[Any], ...]:
    return fields(method) if is_dataclass(method) else ()


def _held(method: Method) -> dict[str, Any]:
    """The parameters that are not plain values."""
    values = {field.name: getattr(method, field.name) for field in _fields(method)}
    return {name: value for name, value in values.items() if value is not None and not _is_plain(value)}


def _own_code(method: Method) -> str | None:
    """The label of the class that names or solves the method, if that is not one of ours."""
    cls = next(cls for cls in type(method).__mro__ if vars(cls).keys() & {"name", "solve"})
    if cls.__module__.startswith("seisblend."):
        return None
    return _label(cls if is_dataclass(method) else method)


def _is_plain(value: Any) -> bool:
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.kind in "biufU"
    if isinstance(value, dict):
        return all(isinstance(key, str) and _is_plain(item) for key, item in value.items())
    if isinstance(value, tuple | list):
        return all(map(_is_plain, value))
    return isinstance(value, bool | int | float | str)


def _plain(value: Any) -> Any:
    if value is not None and not _is_plain(value):
        return _label(value)
    return json.loads(json.dumps(value, default=lambda array: array.tolist()))


def _label(value: Any) -> str:
    named = value.func if isinstance(value, partial) else value
    return f"{getattr(named, '__qualname__', type(named).__qualname__)}#{digest(value)}"


def _first_label(value: Any) -> Any:
    """As checkpoints of versions 0.1 and 0.2 have it: by name and source text alone."""
    if isinstance(value, tuple | list):
        return list(map(_first_label, value))
    if value is None or _is_plain(value):
        return _plain(value)
    code = value if hasattr(value, "__qualname__") else type(value)
    try:
        return f"{code.__qualname__}#{hashlib.sha256(inspect.getsource(code).encode()).hexdigest()[:8]}"
    except (OSError, TypeError):
        return str(code.__qualname__)


def _spoken(value: Any) -> str:
    return "not set" if value is None else str(value)
