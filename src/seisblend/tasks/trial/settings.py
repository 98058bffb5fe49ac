"""From `--vary` to one job for each setting."""

import itertools
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any, get_args

from seisblend.errors import InputError
from seisblend.jobs.identity import storable_parameters
from seisblend.jobs.jobfile import Job, parse_spacing, parse_value
from seisblend.qc.levels import parse_target
from seisblend.survey.options import ReadOptions
from seisblend.tasks.faults import Faults
from seisblend.tasks.job_checks import check_settings

MOST_SETTINGS = 12
PART = ("receivers", "select")  # the reading options that make a trial small

_READING = {option.name: (get_args(option.type) or (option.type,))[0] for option in fields(ReadOptions)}
_OF_JOB: dict[str, Callable[[str], Any]] = {
    "method": str,
    "spacing": parse_spacing,
    "target": lambda text: list(parse_target(text)),
    "memory": str,
    "threads": parse_value,
    "write_format": str,
    "revision": parse_value,
    "sort": str,
    "headers": Path,
}
_SWITCH = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)
_VALUE = re.compile(r"\s*(?:\[([^][]*)\]\s*|([^][,]*))(?:,|$)")


@dataclass(frozen=True)
class Setting:
    """`varied` has the values that set it apart, as they were typed."""

    varied: dict[str, str]
    job: Job

    @property
    def label(self) -> str:
        return ", ".join(f"{name}={value}" for name, value in self.varied.items()) or "as given"


def settings_of(base: Job, terms: Sequence[str], faults: Faults) -> list[Setting]:
    """Every combination of the values. Where methods are varied, each gets the parameters that it has."""
    varied: dict[str, list[str]] = {}
    for term in terms:
        with faults.noted(f"--vary {term}"):
            name, values = _parsed(term)
            varied[name] = list(dict.fromkeys([*varied.get(name, ()), *values]))

    @cache
    def parameters_of(method: str) -> set[str]:
        for given in ({}, base.parameters):  # a method of the user's own may need some
            try:
                return set(storable_parameters(Job(method=method, parameters=given).make_method()))
            except InputError:
                continue
        return {*base.parameters, *varied}  # `check_settings` tells what is wrong with it

    methods = [base.method if _is_unset(one) else one for one in varied.get("method", [base.method])]
    known = set().union(*map(parameters_of, methods))
    for name in [name for name in varied if name not in {*_OF_JOB, *_READING, *known}]:
        faults.add(_unknown(name, methods, known), f"--vary {name}")
        del varied[name]
    if math.prod(map(len, varied.values())) > MOST_SETTINGS * len(methods):
        faults.add(_too_many())
        return []

    settings: dict[str, Setting] = {}
    for combination in itertools.product(*varied.values()):
        chosen = dict(zip(varied, combination, strict=True))
        method = methods[varied["method"].index(chosen["method"])] if "method" in chosen else base.method
        foreign = known - parameters_of(method) - {*_OF_JOB, *_READING}
        parameters = {name: value for name, value in base.parameters.items() if name not in foreign}
        job = replace(base, method=method, parameters=parameters)
        chosen = {name: text for name, text in chosen.items() if name not in foreign}
        for name, text in chosen.items():
            with faults.noted(f"--vary {name}={text}"):
                job = job if name == "method" else _with(job, name, text)
        setting = Setting(chosen, job)
        check_settings(job, faults, setting.label * bool(chosen))
        settings[setting.label] = setting
    if len(settings) > MOST_SETTINGS:
        faults.add(_too_many())
    return list(settings.values())


def _parsed(term: str) -> tuple[str, list[str]]:
    """("window", ["[32,64]", "16"]) from "window=[32,64],16"."""
    name, _, listed = (part.strip() for part in term.partition("="))
    name = name.lstrip("-").replace("-", "_")
    name = {"samples": "n_samples"}.get(name, name)
    values, at = [], 0
    while at < len(listed) and (match := _VALUE.match(listed, at)):
        values.append(match[0].removesuffix(",").strip())
        at = match.end()
    if not (name and values and all(values)) or at < len(listed):
        raise InputError("give a name and its values, as in effort=fast,default or window=[16,32],[32,64].")
    if name in PART:
        raise InputError(f"all settings are compared on one part of the survey. Give it with --{name}.")
    return name, values


def _is_unset(text: str) -> bool:
    return text.lower() == "none"


def _with(job: Job, name: str, text: str) -> Job:
    bare = text[1:-1] if text.startswith("[") else text
    if name in _OF_JOB:
        changed: dict[str, Any] = {name: None if _is_unset(text) else _OF_JOB[name](bare)}
        return replace(job, **changed)
    value = _SWITCH.get(text.lower(), parse_value(text))
    if name in _READING and _READING[name] is str:
        value = bare
    table = "reading" if name in _READING else "parameters"
    entries = {key: old for key, old in getattr(job, table).items() if key != name}
    changed = {table: entries | ({} if _is_unset(text) else {name: value})}
    return replace(job, **changed)


def _unknown(name: str, methods: list[str], parameters: set[str]) -> str:
    fault = f"this is no option that bears on the result, and no parameter of {' or '.join(methods)}."
    if close := get_close_matches(name, [*parameters, *_OF_JOB, *_READING], n=1):
        return f"{fault} Did you mean {close[0]}?"
    return f"{fault} The parameters are: {', '.join(sorted(parameters)) or 'none'}."


def _too_many() -> str:
    return f"--vary makes over {MOST_SETTINGS} settings, the most that a page holds. Make two trials."
