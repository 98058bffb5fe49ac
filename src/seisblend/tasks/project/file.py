"""A project file: a job file whose settings are the recipe for a list of `[[runs]]`."""

import fnmatch
import glob
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from seisblend.errors import InputError
from seisblend.formats.nodes.node_file import natural_order
from seisblend.jobs.jobfile import Job, job_settings, read_job
from seisblend.tasks.faults import Faults
from seisblend.toml_files import read_toml

FORMAT = 2  # format 1 is the job file of one run
RUN = "{run}"
MOST_RUNS = 10_000

_WILD = re.compile(r"[*?\[]")
_NAME = re.compile(r"(?![. ])[^\x00-\x1f\x7f/\\{}*?\ud800-\udfff]{1,100}")


@dataclass(frozen=True)
class Project:
    """The job of each run by its name, in the file's order."""

    path: Path
    runs: dict[str, Job]
    scheduler: str | None

    def status_file(self, suffix: str) -> Path:
        return self.path.with_name(f"{self.path.stem}.status{suffix}")


def is_project(path: Path) -> bool:
    return "runs" in read_toml(path)


def read_project(path: Path, typed: dict[str, Any], faults: Faults) -> Project:
    """A run's settings outrank the recipe's, and `typed`, the keywords of `Job.updated`, outrank both.

    What cannot be used is left out, and added to `faults`.
    """
    table, method_given = read_toml(path), typed.get("method") is not None
    entries = _entries(path, table.pop("format", FORMAT), table.pop("runs"))

    def settings(own: dict[str, Any], place: str) -> dict[str, Any]:
        found: dict[str, Any] = {"parameters": {}, "reading": {}}
        for key, value in own.items():  # one at a time, to find the faults of all
            with faults.noted():
                one = job_settings({key: value}, path.parent, place, method_given=method_given)
                found |= {key: one[key]} if key in one else {}
        return found

    recipe = Job()
    with faults.noted(f"{path}, recipe"):
        recipe = _recipe(path.parent, table.pop("recipe", None), method_given)
    recipe = recipe.updated(**settings(table, str(path)))
    if "inputs" not in table:  # those of the test that gave the recipe
        recipe = replace(recipe, inputs=[])

    jobs: dict[str, Job] = {}
    for number, entry in enumerate(entries, 1):
        place = f"{path}, [[runs]] number {number}"
        names, each = entry.pop("name", None), entry.pop("each", None)
        if entry.pop("scheduler", None) is not None:
            faults.add("scheduler is the whole project's. Move it above the first [[runs]].", place)
        own = settings(entry, place)
        with faults.noted(place):
            for name, match in _members(path.parent, names, each, list(jobs)).items():
                if match is not None and name in jobs:
                    faults.add(f"{match} would be a second run named {name}. Rename one.", place)
                    continue
                start = recipe if match is None or recipe.inputs else replace(recipe, inputs=[match])
                jobs[name] = jobs.get(name, start).updated(**own)
        if len(jobs) > MOST_RUNS:
            raise InputError(f"{path} has over {MOST_RUNS} runs, the limit for a project. Split it.")
    runs = {name: Job(**_filled(vars(job.updated(**typed)), name)) for name, job in jobs.items()}
    return Project(path, runs, typed.get("scheduler") or recipe.scheduler)


def _entries(path: Path, version: Any, runs: Any) -> list[dict[str, Any]]:
    if version != FORMAT:
        cure = (
            "Upgrade seisblend" if type(version) is int and version > FORMAT else f"Write format = {FORMAT}"
        )
        raise InputError(f"{path} has format {version!r}, and a project has format {FORMAT}. {cure}.")
    if not (isinstance(runs, list) and runs and all(isinstance(entry, dict) for entry in runs)):
        raise InputError(f'{path}: give each run as a line [[runs]], followed by a line such as name = "L1".')
    if len(runs) > MOST_RUNS:
        raise InputError(f"{path} has over {MOST_RUNS} [[runs]], the limit for a project. Split it.")
    return runs


def _recipe(folder: Path, name: Any, method_given: bool) -> Job:
    if name is None:
        return Job()
    if not isinstance(name, str):
        raise InputError(f'it is {name!r}. Name a job file, as in recipe = "trial-2.toml".')
    return read_job(folder / Path(name).expanduser(), method_given=method_given)


def _members(folder: Path, names: Any, each: Any, earlier: Sequence[str]) -> dict[str, Path | None]:
    """The runs that an entry makes or changes, with the file or folder that `each` found for them."""
    if (names is None) == (each is None):
        raise InputError('give either a name, as in name = "L1", or a wildcard, as in each = "raw/*.sgy".')
    key, given = ("name", names) if each is None else ("each", each)
    items = given if isinstance(given, list) and given else [given]
    if not all(type(item) in ((str, int) if each is None else (str,)) for item in items):
        raise InputError(f"{key} is {given!r}. Give text in quotes, or a list of such.")
    members: dict[str, Path | None] = {}
    for item in map(str, items):
        for name, match in _named(item, earlier) if each is None else _matches(folder, item):
            if not _NAME.fullmatch(name):
                raise InputError(
                    f"{name!r} cannot name a run, as it goes into file names. Give up to 100 characters, "
                    "with no slash, brace or leading dot."
                )
            if members.setdefault(name, match) != match:
                raise InputError(f"{members[name]} and {match} would both be run {name}. Rename one.")
    return members


def _named(name: str, earlier: Sequence[str]) -> list[tuple[str, None]]:
    if name in earlier or not _WILD.search(name):
        return [(name, None)]
    if not (found := [one for one in earlier if fnmatch.fnmatchcase(one, name)]):
        raise InputError(f"name = {name!r} fits no run above it. To make a run of each file, use each.")
    return [(one, None) for one in found]


def _matches(folder: Path, pattern: str) -> list[tuple[str, Path]]:
    """Files and folders, but for what a run has written. Each is named by what `{run}` stands for."""
    wanted = Path(pattern).expanduser()
    if pattern.count(RUN) > 1 or "**" in pattern or "\0" in pattern or not wanted.name:
        raise InputError(f'each is {pattern!r}. Give it as in "raw/*.sgy" or "raw/line_{RUN}/data.sgy".')
    found = glob.glob(str(wanted).replace(RUN, "?*"), root_dir=folder)  # noqa: PTH207  (skips hidden files)
    found = [one for one in found if not one.endswith((".run.toml", ".partial"))]
    found = [one for one in found if not (folder / f"{one}.run.toml").exists()]
    if not found:
        raise InputError(f"no file or folder matches {folder / wanted}. Check the name.")
    return [(_name_of(Path(one), wanted, folder), folder / one) for one in sorted(found, key=natural_order)]


def _name_of(match: Path, pattern: Path, folder: Path) -> str:
    """With no `{run}`, the parts of the path that have a wildcard, without a file's suffix."""
    for part, wanted in zip(match.parts, pattern.parts, strict=True):
        if RUN in wanted:
            before, after = wanted.split(RUN)
            start = next(k for k in range(len(part)) if fnmatch.fnmatch(part[:k], before))
            ends = range(len(part), start, -1)
            return part[start : next(k for k in ends if fnmatch.fnmatch(part[k:], after))]
    parts = (*match.parent.parts, match.name if (folder / match).is_dir() else match.stem)
    varying = [part for part, wanted in zip(parts, pattern.parts, strict=True) if _WILD.search(wanted)]
    return "_".join(varying or parts[-1:])


def _filled(value: Any, name: str) -> Any:
    if isinstance(value, dict):
        return {key: _filled(item, name) for key, item in value.items()}
    if isinstance(value, list):
        return [_filled(item, name) for item in value]
    return type(value)(str(value).replace(RUN, name)) if isinstance(value, str | Path) else value
