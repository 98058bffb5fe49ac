"""The methods by the names that users type."""

from dataclasses import fields
from importlib import import_module
from typing import Any

from seisblend.errors import InputError
from seisblend.methods.base import Method

# Each lives in the module of its name in lower case, which is also the name that users type.
_CLASSES = {
    name.lower(): name
    for name in ("Fourier", "Mahdad", "Eigenimage", "SSA", "FK", "FX", "RPCA", "Stolt", "Radon")
}


def by_name(name: str, /, **parameters: Any) -> Method:
    """The method called `name`, with the given parameters and defaults for the rest.

    Args:
        name: In lower case, such as "fourier" or "ssa".
        **parameters: The fields of its class.

    Returns:
        The method, for `seisblend.deblend`.

    Raises:
        InputError: There is no such method or parameter, or a value is out of its range.
    """
    if name not in _CLASSES:
        raise InputError(f"There is no method {name!r}. Choose one of: {', '.join(_CLASSES)}.")
    method = getattr(import_module(f"seisblend.methods.{name}"), _CLASSES[name])
    known = [field.name for field in fields(method)]
    for parameter in parameters:
        if parameter not in known:
            raise InputError(f"Method {name} has no parameter {parameter!r}. It has: {', '.join(known)}.")
    return method(
        **{key: tuple(value) if isinstance(value, list) else value for key, value in parameters.items()}
    )
