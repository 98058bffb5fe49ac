"""The deblending methods. Pass one to `seisblend.deblend` by name, or as an object to set its parameters."""

from importlib import import_module
from typing import Any

from seisblend.errors import InputError
from seisblend.methods.base import Custom, Method, Problem

_CLASSES = {
    "fourier": "Fourier", "mahdad": "Mahdad", "eigenimage": "Eigenimage", "ssa": "SSA", "fk": "FK",
    "fx": "FX", "rpca": "RPCA", "stolt": "Stolt", "radon": "Radon",
}  # fmt: skip

__all__ = ["Custom", "Method", "Problem", "by_name"]


def __getattr__(name: str) -> Any:
    if name not in _CLASSES.values():
        raise AttributeError(name)
    return getattr(import_module(f"seisblend.methods.{name.lower()}"), name)


def by_name(name: str, /, **parameters: Any) -> Method:
    """The method called `name`, with the given parameters and defaults for the rest."""
    from dataclasses import fields

    if name not in _CLASSES:
        raise InputError(f"There is no method {name!r}. Choose one of: {', '.join(_CLASSES)}.")
    method = __getattr__(_CLASSES[name])
    known = [field.name for field in fields(method)]
    for parameter in parameters:
        if parameter not in known:
            raise InputError(f"Method {name} has no parameter {parameter!r}. It has: {', '.join(known)}.")
    return method(
        **{key: tuple(value) if isinstance(value, list) else value for key, value in parameters.items()}
    )
