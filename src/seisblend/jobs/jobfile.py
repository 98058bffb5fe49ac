"""A job: the parameters of a run, as a TOML file holds them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import tomli_w

from seisblend.errors import InputError, warn
from seisblend.formats.output import whole_file
from seisblend.methods import Method
from seisblend.methods.names import by_name_or_path, is_import_path
from seisblend.stacks.velocity import checked_velocity
from seisblend.survey.options import ReadOptions, with_files_moved
from seisblend.survey.writing.form import Form
from seisblend.toml_files import read_toml
from seisblend.version import __version__

FORMAT = 1
HEADING = "# A seisblend run."

PATHS = ("output", "report", "noise", "removed", "headers")  # the settings that name one file
_NUMBER = (int, float)
# For each key: its types, the types of its items if it may be a list, and an example for the error message.
_KEYS: dict[str, tuple[tuple[type, ...], tuple[type, ...], str]] = {
    "version": ((str,), (), '"0.1.0"'),
    "inputs": ((str,), (str,), '["combed.sgy"]'),
    "output": ((str,), (), '"clean.sgy"'),
    "report": ((str,), (), '"report.html"'),
    "noise": ((str,), (), '"noise.sgy"'),
    "removed": ((str,), (), '"removed.sgy"'),
    "headers": ((str,), (), '"layout.toml"'),
    "write_format": ((str,), (), '"ibm"'),
    "revision": ((int,), (), "1"),
    "sort": ((str,), (str,), '"shot"'),
    "method": ((str,), (), '"fourier"'),
    "repeatable": ((bool,), (), "false"),
    "spacing": (_NUMBER, _NUMBER, "[25.0, 12.5]"),
    "target": ((), _NUMBER, "[1.5, 4.0]"),
    "velocity": ((*_NUMBER, str), (list,), "[[0, 1500], [2.5, 2200]]"),
    "show": ((str,), (str,), '["station=301,305", "shot=1012"]'),
    "memory": ((str, int), (), '"4GB"'),
    "threads": ((int,), (), "8"),
    "scheduler": ((str,), (), '"tls://head:8786"'),
    "parameters": ((dict,), (), "a table, [parameters]"),
    "reading": ((dict,), (), "a table, [reading]"),
    "result": ((dict,), (), "a table, [result]"),
}


@dataclass(frozen=True, kw_only=True)
class Job:
    """`parameters` are the method's, and `reading` holds keywords of `open_survey`."""

    inputs: list[Path] = field(default_factory=list)
    output: Path | None = None
    report: Path | None = None
    noise: Path | None = None
    removed: Path | None = None
    headers: Path | None = None
    write_format: str | None = None
    revision: int | None = None
    sort: str | Sequence[str] | None = None
    method: str = "fourier"
    spacing: float | Sequence[float] | None = None
    target: Sequence[float] | None = None
    velocity: float | str | Sequence[Sequence[float]] | None = None
    show: str | Sequence[str] | None = None
    memory: int | str | None = None
    threads: int | None = None
    scheduler: str | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    reading: dict[str, Any] = field(default_factory=dict)

    def updated(self, *, parameters: dict[str, Any], reading: dict[str, Any], **settings: Any) -> "Job":
        """This job with the given values in place of its own; None leaves a value as it is."""
        job = replace(self, **{name: value for name, value in settings.items() if value is not None})
        inherited = self.parameters if job.method == self.method else {}
        return replace(job, parameters=inherited | parameters, reading=self.reading | reading)

    @property
    def form(self) -> Form:
        sort = self.sort if self.sort is None or isinstance(self.sort, str) else ",".join(self.sort)
        return Form(self.headers, self.write_format, self.revision, sort)

    def make_method(self) -> Method:
        try:
            return by_name_or_path(self.method, **self.parameters)
        except TypeError as error:
            raise InputError(f"Method {self.method} cannot use {self.parameters}: {error}.") from None


def read_job(path: Path, *, method_given: bool = False) -> Job:
    """The job in a TOML file. Its paths count from the file's folder."""
    table = read_toml(path)
    if "runs" in table:
        raise InputError(f"{path} is a project of many runs. Give a job file of one run.")
    if (number := table.pop("format", FORMAT)) != FORMAT:
        raise InputError(
            f"{path} has format {number}, and this version reads format {FORMAT} for a file with no "
            "[[runs]]. Add them, or upgrade seisblend."
        )
    return Job(**job_settings(table, path.parent, str(path), method_given=method_given))


def job_settings(table: dict[str, Any], folder: Path, place: str, *, method_given: bool) -> dict[str, Any]:
    """The fields of `Job` that a table sets, with its paths counted from `folder`. `place` is for messages.

    Unless the user has given a method in its place, the table's must be installed: a file chooses no code.
    """
    table = dict(table)
    for key, value in table.items():
        _check_entry(place, key, value)
    if (version := table.pop("version", __version__)) != __version__:
        warn(f"{place} records a run of seisblend {version}. This is {__version__}, so results may differ.")
    table.pop("result", None)
    repeatable, method = table.pop("repeatable", True), table.get("method", "")
    if not method_given and is_import_path(method):
        raise InputError(
            f"{place}: method is {method!r}, but a job file may name only an installed method. "
            "If you trust that code, name it yourself with --method."
        )
    if not method_given and (not repeatable or method == "custom"):  # 0.1 and 0.2 did not mark these
        raise InputError(
            f"{place} records a run that it cannot repeat, as the method was made in Python. "
            "Run that program again, or name the method with --method module:name."
        )
    try:
        ReadOptions.from_dict(table.get("reading", {}))
    except InputError as error:
        raise InputError(f"{place}, [reading]: {error}") from None
    if "velocity" in table:
        table["velocity"] = checked_velocity(table["velocity"], f"{place}: velocity")

    def located(name: str) -> Path:
        return folder / Path(name).expanduser()

    if "inputs" in table:
        table["inputs"] = [located(name) for name in _as_list(table["inputs"])]
    table |= {key: located(table[key]) for key in PATHS if key in table}
    if "spacing" in table:
        table["spacing"] = _as_list(table["spacing"])
    table["reading"] = with_files_moved(table.get("reading", {}), lambda name: str(located(name)))
    return table


def write_job(path: Path, job: Job, result: dict[str, Any], *, repeatable: bool = True) -> None:
    """Record a run, in the form that `read_job` reads. `result` is for people and scripts."""
    settings = {"format": FORMAT, "version": __version__} | vars(job) | {"result": result}
    typed = f" --method {job.method}" if is_import_path(job.method) else ""
    heading = f"Repeat it with: seisblend deblend --job THIS_FILE{typed} -o OUTPUT"
    if not repeatable:
        settings["repeatable"], heading = False, "This file cannot repeat it: its method was made in Python."
    settings["reading"] = with_files_moved(job.reading, Path)
    left = "".join(
        f"# {key} is left to the method\n" for key, value in job.parameters.items() if value is None
    )
    text = tomli_w.dumps(_storable(settings, path.parent.resolve()))
    text = text.replace("\n[parameters]\n", f"\n[parameters]\n{left}")
    with whole_file(path) as scratch:
        scratch.write_text(f"{HEADING} {heading}\n{text}", encoding="utf-8", errors="replace")


def parse_parameter(text: str) -> tuple[str, Any]:
    """("window", [32, 64]) from "window=32,64". Values are TOML's, with quotes and brackets optional."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals and value):
        raise InputError(f"--set {text}: give a name and a value, as in --set iterations=50.")
    return name.replace("-", "_"), parse_value(value)


def parse_spacing(text: str) -> list[float]:
    """[25.0, 12.5] from "25,12.5"."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--spacing is {text!r}. Give metres, as in 12.5, or 25,12.5 on a grid.") from None


def parse_value(text: str) -> Any:
    if "," in text or text.startswith(("[", "(")):
        return [parse_value(item.strip()) for item in text.strip("[]()").split(",") if item.strip()]
    words = {"true": True, "false": False, "none": None}
    if text.lower() in words:
        return words[text.lower()]
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return text.strip("'\"")


def _check_entry(place: str, key: str, value: Any) -> None:
    if key not in _KEYS:
        raise InputError(f"{place}: {key!r} is not a setting. {_where_it_belongs(key)}")
    types, item_types, example = _KEYS[key]
    if type(value) is list and value and all(type(item) in item_types for item in value):
        return
    if type(value) not in types:
        raise InputError(f"{place}: {key} is {value!r}. Give it in this form: {example}.")


def _where_it_belongs(key: str) -> str:
    if key in {option.name for option in fields(ReadOptions)}:
        return "Move it under [reading]."
    if close := get_close_matches(key.lower(), _KEYS, n=1, cutoff=0.8):
        return f"Did you mean {close[0]}?"
    return f"A method's own go under [parameters]. The settings are: {', '.join(_KEYS)}."


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _storable(value: Any, folder: Path) -> Any:
    """Without None, which TOML lacks, and with paths as text."""
    if isinstance(value, dict):
        return {key: _storable(item, folder) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_storable(item, folder) for item in value]
    if isinstance(value, Path):  # relative within the folder, so that the folder can be moved
        place = value.parent.resolve() / value.name
        return str(place.relative_to(folder) if place.is_relative_to(folder) else place)
    return value
