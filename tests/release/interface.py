"""Describe the interface of the installed seisblend, in plain values."""

import dataclasses
import inspect
import re
from importlib import import_module
from pkgutil import resolve_name
from typing import get_args

import typer

import seisblend
from seisblend.cli.app import app

PACKAGES = (
    *("", ".design", ".filters", ".imaging", ".methods", ".operators", ".qc", ".solvers", ".synthetic"),
    *(".survey", ".survey.timing", ".formats.times", ".jobs", ".tasks.migration"),
)
# Only seisblend makes these, from values that are not public.
NOT_CONSTRUCTED = ("Survey", "Gather")


def public_names():
    """Each export as "module:name": by its package, and by the module that defines it."""
    for package in (import_module(f"seisblend{name}") for name in PACKAGES):
        for name in package.__all__:
            yield f"{package.__name__}:{name}"
            if getattr(getattr(package, name), "__module__", "").startswith("seisblend"):
                yield f"{getattr(package, name).__module__}:{name}"


def describe_name(path):
    thing = resolve_name(path)
    if inspect.isclass(thing):
        made = thing.__name__ not in NOT_CONSTRUCTED and not issubclass(thing, BaseException)
        return describe_class(thing) | ({"__init__": parameters(thing)} if made else {})
    return {"__call__": parameters(thing)} if inspect.isfunction(thing) else {}


def describe_class(cls):
    """The public members: a method's parameters, or None for an attribute."""
    members = {}
    for base in cls.__mro__:
        if base.__module__.startswith("seisblend"):
            members |= dict.fromkeys([*vars(base), *inspect.get_annotations(base), *_assigned(base)])
    for name in members:
        if inspect.isroutine(getattr(cls, name, None)) and _is_ours(getattr(cls, name)):
            members[name] = parameters(getattr(cls, name))
    protocols = ("__len__", "__getitem__", "__iter__", "__call__")
    public = {name: members[name] for name in sorted(members) if name[0] != "_" or name in protocols}
    return public | ({"unpacks to": len(cls._fields)} if issubclass(cls, tuple) else {})


def parameters(function):
    """As Python writes them, without types: "record", "*", "threads=None", "**options"."""
    words = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind == parameter.KEYWORD_ONLY and not any(word[0] == "*" for word in words):
            words.append("*")
        words.append(re.sub(r" at 0x\w+", "", str(parameter.replace(annotation=parameter.empty))))
    return words


def returned_values(survey, output):
    """The objects that a survey hands out, whose classes are not exported."""
    named = {name: getattr(survey, name) for name in ("shots", "receivers", "grid", "timing")}
    return named | {
        "summary()": survey.summary(),
        "scores()": seisblend.scores(survey.cube(0), survey.read_output(output, 0)),
        "batch()": survey.batch([0]),
        "output()": survey.output("unwritten.sgy"),
        "open_output()": survey.open_output(output),
    }


def describe_value(value):
    members = describe_class(type(value))
    members.pop("unpacks to", None)
    if type(value).__name__ in ("Batch", "Output"):  # their fields are the workings
        return {name: members[name] for name in members.keys() - _field_names(value)}
    return members


def commands():
    """For each command, each argument's place or each flag, with what it takes."""
    root = typer.main.get_command(app)
    described = {}
    for name, command in {"": root, **root.commands}.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        options = [p for p in command.params if p not in arguments and p.expose_value]  # not Typer's own
        flags = {flag: p for p in options for flag in p.opts + p.secondary_opts}
        named = {f"argument {k + 1}": p for k, p in enumerate(arguments)} | flags
        described[f"seisblend {name}".strip()] = {key: _takes(command, p) for key, p in named.items()}
    return described


def _takes(command, option):
    parameter = inspect.signature(command.callback).parameters[option.name]
    kind = inspect.formatannotation(get_args(parameter.annotation)[0]).removesuffix(" | None")
    default = "required" if parameter.default is parameter.empty else parameter.default
    return re.sub(r"[\w.]+\.Path", "Path", f"{kind}, {default}")


def _assigned(cls):
    """The attributes that a class's methods set."""
    targets = re.findall(r"^\s+(self\.[^=(\n]*) = ", inspect.getsource(cls), re.MULTILINE)
    return re.findall(r"self\.(\w+)", " ".join(targets))


def _is_ours(function):
    return getattr(function, "__module__", "").startswith("seisblend")


def _field_names(value):
    return {field.name for field in dataclasses.fields(value)}
