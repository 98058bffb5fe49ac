"""Everything that decides a run's output, so that a checkpoint is never resumed as another job."""

import hashlib
import inspect
import json
from collections.abc import Iterator
from dataclasses import MISSING, Field, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from seisblend.methods import Method
from seisblend.survey.batch import Gathers
from seisblend.survey.options import FILE_OPTIONS, ReadOptions
from seisblend.version import __version__

_BLOCK, _BLOCKS = 1 << 16, 64
_CUTTING = "the memory that sizes the pieces of a gather"


def job_identity(
    survey: Gathers, method: Method, spacing: list[float] | None, cutting_budget: int | None
) -> dict[str, Any]:
    """The settings and the inputs, in a form that JSON gives back unchanged."""
    reading = survey.options.to_dict()
    for name in (*FILE_OPTIONS, "check_times"):  # files count by what they hold, not by a path or a check
        reading.pop(name, None)
    settings: dict[str, Any] = {"seisblend": __version__, "method": method.name, "spacing": spacing}
    settings |= {_CUTTING: cutting_budget}
    identity = {
        "settings": settings | method_parameters(method) | reading,
        "inputs": [stamp(path) for path in survey.inputs],
        "survey": survey.fingerprint(),
    }
    return json.loads(json.dumps(identity))


def default_settings(method: Method) -> dict[str, Any]:
    """The settings as they are when the user gives none."""
    parameters: tuple[Field[Any], ...] = fields(method) if is_dataclass(method) else ()
    defaults = {field.name: _plain(field.default) for field in parameters if field.default is not MISSING}
    return defaults | ReadOptions().to_dict()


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
        if old != new and not (unknown_then or by_version):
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
    digest = hashlib.sha256()
    with path.open("rb") as file:
        for offset in range(0, status.st_size, step):
            file.seek(offset)
            digest.update(file.read(_BLOCK))
    modified = status.st_mtime_ns if step > _BLOCK else None
    return {"name": path.name, "size": status.st_size, "sha256": digest.hexdigest(), "modified": modified}


def method_parameters(method: Method) -> dict[str, Any]:
    """Each parameter as a plain value; None where the method chooses it from the data."""
    if not is_dataclass(method):
        return {}
    return {field.name: _plain(getattr(method, field.name)) for field in fields(method)}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return _code_name(value if hasattr(value, "__qualname__") else type(value))


def _code_name(code: Any) -> str:
    """A user's filter, by its name and a digest of its source, so that an edited one counts as another."""
    try:
        return f"{code.__qualname__}#{hashlib.sha256(inspect.getsource(code).encode()).hexdigest()[:8]}"
    except (OSError, TypeError):
        return str(code.__qualname__)


def _spoken(value: Any) -> str:
    return "not set" if value is None else str(value)
