"""The methods by the names that users type: our own, installed ones, and any that can be imported."""

import inspect
import re
import sys
from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from seisblend.errors import InputError
from seisblend.methods.base import Custom, Method

ENTRY_POINTS = "seisblend.methods"
# Each lives in the module of its name in lower case, which is also the name that users type.
_CLASSES = {
    name.lower(): name
    for name in ("Fourier", "Mahdad", "Eigenimage", "SSA", "FK", "FX", "RPCA", "Stolt", "Radon")
}


def by_name(name: str, /, **parameters: Any) -> Method:
    """The method called `name`, with the given parameters and defaults for the rest.

    Args:
        name: One of ours in lower case, such as "fourier" or "ssa"; or an installed entry point of the group
            `seisblend.methods`.
        **parameters: The fields of its class.

    Returns:
        The method, for `seisblend.deblend`.

    Raises:
        InputError: There is no such method or parameter, or a value is out of its range.
    """
    if name in _CLASSES:
        return _made(getattr(import_module(f"seisblend.methods.{name}"), _CLASSES[name]), name, parameters)
    from importlib.metadata import entry_points  # slow to import

    installed = entry_points(group=ENTRY_POINTS)
    offers = {point.value: point for point in installed.select(name=name)}
    if not offers:
        names = ", ".join([*_CLASSES, *sorted(installed.names - _CLASSES.keys())])
        raise InputError(
            f"There is no method {name!r}. Choose one of: {names}; or give your own as --method module:name."
        )
    if len(offers) > 1:
        raise InputError(f"Method {name} is installed twice: {' and '.join(sorted(offers))}. Uninstall one.")
    return _made(_loaded(offers.popitem()[1].load, name), name, parameters)


def is_import_path(name: str) -> bool:
    return ":" in name


def by_name_or_path(name: str, /, **parameters: Any) -> Method:
    """As `by_name`, but "package.module:name" is imported. So `name` must come from the user, not a file."""
    if not is_import_path(name):
        return by_name(name, **parameters)
    if not re.fullmatch(r"\w+(\.\w+)*:\w+(\.\w+)*", name) or ".py:" in name:
        raise InputError(f"--method is {name!r}. For `median` in the file mine.py, give mine:median.")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # last, so that no file there hides an installed package
    return _made(_loaded(partial(resolve_name, name), name), name, parameters)


def _loaded(load: Callable[[], Any], name: str) -> Any:
    try:
        return load()
    except (Exception, SystemExit) as error:  # someone else's code, which can fail in any way
        raise InputError(
            f"Method {name} cannot be loaded ({type(error).__name__}: {error}). Check the name, and that its "
            "module is installed or in the working folder, and imports without error."
        ) from error


def _made(found: Any, name: str, parameters: dict[str, Any]) -> Method:
    """The method that a class, an object or a function stands for, with these parameters."""
    if callable(found) and not isinstance(found, type | Method):
        found = by_name("fourier", denoiser=found) if _takes_level(found) else Custom(found)
    cls = found if isinstance(found, type) else type(found)
    if not issubclass(cls, Method):
        raise InputError(
            f"Method {name} is neither a function nor a seisblend.methods.Method. Name one of those."
        )
    if not isinstance(getattr(found, "name", None), str):
        raise InputError(f'Method {name} has no name. Add to its class: name: ClassVar[str] = "mine".')
    known: list[str] = [field.name for field in fields(cls) if field.init] if is_dataclass(cls) else []
    for parameter in parameters:
        if parameter not in known:
            raise InputError(
                f"Method {name} has no parameter {parameter!r}. It has: {', '.join(known) or 'none'}."
            )
    values = {key: tuple(value) if isinstance(value, list) else value for key, value in parameters.items()}
    if found is cls:
        return cls(**values)
    return replace(found, **values) if values else found


def _takes_level(function: Callable[..., Any]) -> bool:
    """Whether it is a denoiser, `f(gather, level)`, and not a filter, `f(gather, progress)`."""
    try:
        return list(inspect.signature(function).parameters)[1:2] == ["level"]
    except ValueError:  # a compiled function may not tell
        return False
