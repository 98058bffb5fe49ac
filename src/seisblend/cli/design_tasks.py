"""What `seisblend design` does with its options. Every option that is typed is used, or refused."""

import csv
import inspect
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from seisblend import design
from seisblend.cli.console import note, progress, say
from seisblend.cli.options import GATHER_OPTIONS
from seisblend.design import patterns
from seisblend.design.pilot import synthetic_pilot
from seisblend.design.summary import summary
from seisblend.errors import InputError
from seisblend.formats.output import check_output, whole_file
from seisblend.formats.times import read_times
from seisblend.methods.dither import warn_if_regular
from seisblend.parallel import limit_threads

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STUDIES = ("ratio", "delay", "incoherency", "cone", "rank")
_PICTURES = (".png", ".svg", ".pdf")
_LISTS: dict[str, Callable[[str], Any]] = {
    "shots": int, "ranks": int, "band": float, "ratios": float, "delays": float, "spacing": float,
}  # fmt: skip
_SCHEDULE = ("ratio", "sources", "dither", "delay", "recharge", "total_time", "dt")


class _Options(dict[str, Any]):
    """The options that were typed and have not yet been used."""

    def take(self, *names: str) -> dict[str, Any]:
        return {name: self.pop(name) for name in names if name in self}

    def need(self, name: str) -> Any:
        if name not in self:
            raise InputError(
                f"{_flag(name)} is missing. For example: seisblend design --shots 400 --record-length 6 "
                "--ratio 3 -o times.csv"
            )
        return self.pop(name)

    def refuse_rest(self, task: str) -> None:
        if self:
            raise InputError(f"There is no use for {', '.join(map(_flag, self))} in {task}. Leave it out.")


def run(typed: dict[str, Any]) -> None:
    """Carry out the task that the typed options ask for."""
    options = _Options(typed | {name: _numbers(name, typed[name]) for name in _LISTS if name in typed})
    output, plot, overwrite = (options.pop(name, None) for name in ("output", "plot", "overwrite"))
    if plot is not None and plot.suffix.lower() not in _PICTURES:
        raise InputError(f"--plot is {plot}. Give a name that ends in {', '.join(_PICTURES)}.")
    if output is not None and output.suffix.lower() in (*_PICTURES, ".xlsx", ".npy", ".npz"):
        raise InputError(f"-o is {output}, but it is written as CSV text. Give a name that ends in .csv.")
    for path in filter(None, (output, plot)):
        check_output(path, inputs=[options.get("table"), options.get("gather")], overwrite=bool(overwrite))
    with limit_threads(options.pop("threads", None)):
        (_study if "study" in options or "target" in options else _schedule)(options, output, plot)
    for path in filter(None, (output, plot)):
        say(f"Wrote {path}")


def _schedule(options: _Options, output: Path | None, plot: Path | None) -> None:
    new_times = "table" not in options or "optimise" in options or "anneal" in options
    seed, band = options.take("seed") if new_times else {}, options.take("band")
    pilot = _pilot_from_file(options) if "anneal" in options and "gather" in options else None
    if pilot is not None:
        options.setdefault("record_length", pilot.record_length)
        options["dt"] = pilot.dt
        if "table" not in options:
            options.setdefault("shots", pilot.shape)
    numbering = {} if "table" in options else options.take("first_shot")
    task = "scoring or improving a table" if "table" in options else "making this schedule"
    schedule = _read(options) if "table" in options else _make(options, seed)
    if "anneal" in options and pilot is None:
        shape = (schedule.n_shots,) if schedule.source_axis else schedule.shape
        pilot = _synthetic(options, shape, record_length=schedule.n_samples * schedule.dt, dt=schedule.dt)
    optimise, steps = options.pop("optimise", False), options.pop("anneal", None)
    options.refuse_rest(task)

    if optimise:
        schedule = _optimised(schedule, band, seed)
    if pilot is not None:
        schedule = _annealed(schedule, pilot, steps, seed)
    say(summary(schedule, **band))
    warn_if_regular(schedule.blending())
    if output is not None:
        schedule.save(output, **numbering, overwrite=True)
    elif new_times:
        note("The times were not saved. Add -o times.csv to write them.")
    if plot is not None:
        from seisblend.design.plots import schedule_figure

        _save_picture(schedule_figure(schedule), plot)


def _make(options: _Options, seed: dict[str, int]) -> design.Schedule:
    request = options.pop("pattern", "dither"), options.need("shots"), options.need("record_length")
    schedule = patterns.by_name(*request, **options.take(*_SCHEDULE), **seed)
    if "incoherency" in options and "optimise" not in options and "anneal" not in options:
        return design.with_incoherency(schedule, options.pop("incoherency"))
    return schedule


def _read(options: _Options) -> design.Schedule:
    columns = options.take("shot_column", "time_column")
    table = read_times(options.pop("table"), unit=options.pop("time_unit", None), **columns)
    improve = "optimise" in options or "anneal" in options
    if improve and "dither" not in options:
        raise InputError("To improve a table, say with --dither how many seconds each shot may move.")
    limits = options.take("recharge", "sources", "dt", *["dither"] * improve)
    return design.Schedule.from_table(table, options.need("record_length"), **limits)


def _optimised(schedule: design.Schedule, band: dict[str, Any], seed: dict[str, Any]) -> design.Schedule:
    with progress("Optimising") as update:
        better = design.optimise(schedule, **band, **seed, progress=update)
    before, after = (design.schedule_cost(each, **band) for each in (schedule, better))
    say(f"Optimising took the interference cost from {before:.3f} to {after:.3f}.")
    return better


def _annealed(
    schedule: design.Schedule, pilot: design.Pilot, steps: int, seed: dict[str, Any]
) -> design.Schedule:
    with progress("Annealing") as update:
        better, history = design.anneal(schedule, pilot, iterations=steps, **seed, progress=update)
    say(f"Annealing took the SNR on the gather from {history[0]:.1f} to {history.max():.1f} dB.")
    return better


def _study(options: _Options, output: Path | None, plot: Path | None) -> None:
    name = options.pop("study", "ratio")
    if name not in _STUDIES:
        raise InputError(f"There is no study {name!r}. Choose one of: {', '.join(_STUDIES)}.")
    if not math.isfinite(options.get("target", 0)):
        raise InputError(f"--target is {options['target']}. Give an SNR in dB.")
    if name in ("cone", "rank") and "method" in options:
        raise InputError(f"The {name} study chooses its own methods. Leave out --method.")
    if "gather" in options:
        pilot = _pilot_from_file(options)
    else:
        needs_grid = name in ("delay", "cone") and options.get("pilot") != "node"
        shape = options.pop("shots", (24, 15) if needs_grid else None)
        pilot = _synthetic(options, shape, **options.take("record_length", "dt"))
    if name == "ratio" and "pattern" in options:
        options["patterns"] = options.pop("pattern").split(",")
    target = options.pop("target", None) if name == "ratio" else None
    shared = options.take("draws", "recharge", "seed", "score")
    own = options.take(*inspect.signature(getattr(design.Studies, name)).parameters)
    options.refuse_rest(f"the {name} study of this gather")

    with progress("Deblending") as update:
        study = getattr(design.Studies(pilot, **shared, progress=update), name)(**own)
    say(study.table())
    say(f"\nThis rests on {study.pilot}." if target is None else f"\n{study.answer(target)}")
    if output is not None:
        with whole_file(output) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(study.rows())
    if plot is not None:
        from seisblend.design.plots import study_figure

        _save_picture(study_figure(study, target), plot)


def _pilot_from_file(options: _Options) -> design.Pilot:
    from seisblend.survey.opening import open_survey

    path = options.pop("gather")
    survey = open_survey(path, delivery="unblended", **options.take("dt", *GATHER_OPTIONS))
    index = options.pop("receiver", len(survey) // 2)
    if not 0 <= index < len(survey):
        raise InputError(
            f"--receiver is {index}, and {path} has receivers 0 to {len(survey) - 1}. Choose one."
        )
    gather = survey[index]
    shots, positions = gather.as_shots(), gather.positions()
    if survey.blending.source_axis:
        shots, positions = shots[0], {name: xy[0] if xy.ndim > 1 else xy for name, xy in positions.items()}
    if not all(np.isfinite(xy).all() for xy in positions.values()):
        positions = {}  # a schedule also fires the empty cells
    name = f"{path}, {survey.gather_name(index)}{', first source' * survey.blending.source_axis}"
    note(f"Gather: {name}.")
    return design.Pilot(
        shots,
        survey.dt,
        spacing=options.pop("spacing", survey.spacing),
        name=name,
        **positions,
        **options.take("method"),
    )


def _synthetic(options: _Options, shape: tuple[int, ...] | None, **trace: Any) -> design.Pilot:
    pilot = synthetic_pilot(shape, kind=options.pop("pilot", "simple"), **trace, **options.take("method"))
    size = " × ".join(map(str, pilot.shape))
    note(f"Gather: synthetic, {size} shots of {pilot.record_length:g} s. Give your own with --gather.")
    return pilot


def _save_picture(figure: "Figure", path: Path) -> None:
    with whole_file(path) as scratch:
        figure.savefig(scratch, dpi=110)


def _numbers(name: str, text: str) -> tuple[Any, ...]:
    kind = _LISTS[name]
    try:
        return tuple(kind(part) for part in re.split("[xX×]" if name == "shots" else "[,:]", text))
    except ValueError:
        wanted = "a whole number, or a grid such as 51x21" if name == "shots" else "numbers joined by commas"
        raise InputError(f"{_flag(name)} is {text!r}. Give {wanted}.") from None


def _flag(name: str) -> str:
    return {"table": "a table", "n_samples": "--samples"}.get(name, "--" + name.replace("_", "-"))
