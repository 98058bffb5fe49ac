"""A digest of what a function or object computes with: its code, and the values that it holds or names.

It is the same in every process. Pickles would not do: they give a function by its name alone, and their bytes
depend on which objects happen to be shared. What code fetches as it runs, such as a file, is not seen.
"""

import hashlib
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_DEEPEST = 100  # objects within objects; well under Python's limit of recursion


def digest(value: Any) -> str:
    """Twelve hexadecimal digits."""
    return _digest(value, {}, 0)[:12]


def _digest(value: Any, seen: dict[int, tuple[Any, str]], depth: int) -> str:
    if type(value) in (bytes, bytearray):
        return hashlib.sha256(value).hexdigest()
    if value is None or type(value) in (bool, int, float, complex, str):
        return hashlib.sha256(ascii(value).encode()).hexdigest()
    if id(value) not in seen:
        seen[id(value)] = value, "itself"  # holding the value keeps its id from being used again
        parts = [_digest(part, seen, depth + 1) for part in _parts(value)] if depth < _DEEPEST else []
        if type(value) in (set, frozenset):
            parts.sort()
        seen[id(value)] = value, hashlib.sha256(f"{type(value).__name__} {parts}".encode()).hexdigest()
    return seen[id(value)][1]


def _parts(value: Any) -> Iterable[Any]:
    """The smaller values that make up `value`."""
    kind = type(value)
    if kind in (tuple, list, set, frozenset):
        return list(value)
    if kind is dict:
        return list(value.items())
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names, value.co_varnames
    if isinstance(value, FunctionType):
        return _function_parts(value)
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, ModuleType | np.ufunc):  # a ufunc gathers notes as it is inspected
        return [value.__name__]
    if isinstance(value, type):
        return _class_parts(value)
    if hasattr(kind, "__array__") and hasattr(kind, "detach"):  # a tensor's pickle holds its address
        return [np.asarray(value.detach().cpu().double())]
    if _library(kind.__module__) and hasattr(value, "__wrapped__"):  # cached, compiled or static
        return [value.__wrapped__]
    return _object_parts(value)


def _function_parts(function: FunctionType) -> Iterator[Any]:
    yield from (function.__defaults__, function.__kwdefaults__)
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet filled
            yield cell.cell_contents
    if library := _library(function.__globals__.get("__name__")):
        yield from (library, function.__qualname__)
        return
    names = sorted(_names(function.__code__))
    yield from (function.__code__, vars(function))
    yield from _named(function.__globals__, names, set())


def _names(code: CodeType) -> set[str]:
    """The globals and attributes that the code and its inner functions name."""
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if type(inner) is CodeType))


def _named(namespace: dict[str, Any], names: list[str], entered: set[str]) -> Iterator[Any]:
    """The values of these names, here and in the user's modules that they lead to."""
    for value in [namespace[name] for name in names if name in namespace]:
        yield value
        if isinstance(value, ModuleType) and value.__name__ not in entered and not _library(value.__name__):
            entered.add(value.__name__)
            yield from _named(vars(value), names, entered)


def _class_parts(cls: type) -> Iterable[Any]:
    if library := _library(cls.__module__):
        return library, cls.__qualname__
    # Python keeps its own notes on a class under such names, and adds some as the class is used.
    members = {
        name: member
        for name, member in vars(cls).items()
        if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
    }
    return cls.__bases__, members


def _object_parts(value: Any) -> Iterable[Any]:
    """What a copy would be made from. Of what cannot be copied, such as a lock, what it shows."""
    try:
        recipe = value.__reduce_ex__(4)
    except Exception:
        return type(value), getattr(value, "__dict__", None), re.sub(r"0x\w+", "", repr(value))
    if isinstance(recipe, str):  # its name, as for a built-in function
        return getattr(value, "__module__", None), recipe
    return [*recipe[:3], *(list(items) for items in recipe[3:5] if items is not None)]


def _library(module: str | None) -> str | None:
    """What stands for the code of an installed module; None for the user's own, which is read in full."""
    if str(module).partition(".")[0] in {"seisblend", *sys.stdlib_module_names}:
        return module  # a checkpoint knows the version, and outlasts an upgrade
    file = Path(getattr(sys.modules.get(str(module)), "__file__", None) or "")
    if {"site-packages", "dist-packages"} & set(file.parts):
        with suppress(OSError):
            return f"{module} {hashlib.sha256(file.read_bytes()).hexdigest()}"
    return None
