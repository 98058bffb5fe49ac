"""What `seisblend design` does with its options."""

import dataclasses
import inspect
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from seisblend import design
from seisblend.arrays import positive
from seisblend.cli.console import note, progress, say
from seisblend.cli.design_options import Options, Outputs
from seisblend.cli.design_plans import TERMS, make_pilots, make_plan
from seisblend.cli.design_target import Decibels, Seconds
from seisblend.cli.options import GATHER_OPTIONS
from seisblend.design import patterns
from seisblend.design.pilot import TRUST, synthetic_pilot
from seisblend.design.pilot_files import pilot_of
from seisblend.design.plans.base import SurveyPlan
from seisblend.design.prediction.run import schedule_of
from seisblend.design.summary import as_text, summary
from seisblend.errors import InputError
from seisblend.formats.times import read_times
from seisblend.methods.dither import warn_if_regular
from seisblend.parallel import limit_threads
from seisblend.survey.opening import open_survey

_STUDIES = ("ratio", "spacing", "delay", "incoherency", "cone", "rank")
_SCHEDULE = ("ratio", "sources", "dither", "delay", "recharge", "total_time", "dt")
_USUAL_SPACING = (25.0,)  # metres, for the source records of a pattern
_LONGEST_MEASURED = 2 * 10**7  # samples in a plan, up to which its incoherency is given


def run(typed: dict[str, Any]) -> None:
    """Carry out the task that the typed options ask for."""
    options = Options(typed)
    outputs = Outputs.checked(options)
    if options.get("study", "ratio") not in _STUDIES:
        raise InputError(f"There is no study {options['study']!r}. Choose one of: {', '.join(_STUDIES)}.")
    several = any(len(options.get(name, ())) > 1 for name in ("pop_spacing", "slip_time"))
    of_paces = options.get("study") == "spacing" or isinstance(options.get("target"), Seconds)
    if not (several or options.has("study", "target")):
        task = _schedule
    elif of_paces or (options.has("table", *TERMS) and options.get("study", "ratio") == "ratio"):
        task = _pace_study
    else:
        task = _study
    with limit_threads(options.pop("threads", None)):
        task(options, outputs)
    for path in filter(None, outputs):
        say(f"Wrote {path}")


def _schedule(options: Options, outputs: Outputs) -> None:
    """Make or read a schedule; improve it, predict it and write it if that is asked."""
    given, improving = "table" in options, options.has("optimise", "anneal")
    of_terms = options.has(*TERMS) and not given
    predicting = options.pop("predict", False) or (options.has("pilot", "gather") and "anneal" not in options)
    seed = options.take("seed") if not given or improving or predicting else {}
    band, spacing = options.take("band"), options.get("spacing")
    saving = {} if given else options.take("first_shot")
    steps = None if of_terms or predicting else options.pop("anneal", None)
    how_predicted = _prediction_options(options) | seed if predicting else {}
    pilot = _annealing_pilot(options) if steps is not None and "gather" in options else None

    plan = make_plan(options, needs_size=outputs.table is not None or not predicting) if of_terms else None
    planned = plan or (_read(options, improving) if given else _maker(options, steps is not None))
    schedule = schedule_of(planned, seed.get("seed", 0))
    if steps is not None and pilot is None:
        shape = (schedule.n_shots,) if schedule.source_axis else schedule.shape
        pilot = _synthetic(options, shape, record_length=schedule.n_samples * schedule.dt, dt=schedule.dt)
    if outputs.source_records and schedule.table().x is None:
        options.pop("spacing", None)
        saving |= _positions_for_records(spacing, given)
    optimise = options.pop("optimise", False)
    options.refuse_rest("scoring or improving a table" if given else "making this schedule")

    if optimise:
        planned = schedule = _optimised(schedule, band, seed)
    if pilot is not None and steps is not None:
        schedule = _annealed(schedule, pilot, steps, seed)
    _describe(schedule, plan, band)
    if predicting:
        with progress("Predicting") as update:
            prediction = design.predict(planned, **how_predicted, progress=update)
        say(f"\n{prediction}")
    if outputs.table is not None:
        schedule.save(outputs.table, **saving, overwrite=True)
    elif improving or not (given or predicting):
        note("The times were not saved. Add -o times.csv to write them.")
    outputs.save_picture(
        lambda plots: plots.prediction_figure(prediction) if predicting else plots.schedule_figure(schedule)
    )


def _prediction_options(options: Options) -> dict[str, Any]:
    """A pattern that has no size of its own takes the pilot's."""
    of_terms, pilots = options.has(*TERMS), make_pilots(options)
    if not (of_terms or "table" in options or isinstance(pilots, design.SyntheticPilot)):
        options.setdefault("shots", (pilots[0]._held.sum(),) if pilots[0].source_axis else pilots[0].shape)
    in_turn = not of_terms and options.get("pattern", "dither") == "dither"
    sources = options.get("sources") if in_turn else None
    return {"pilot": pilots, "sources": sources, **options.take("ambient", "draws")}


def _annealing_pilot(options: Options) -> design.Pilot:
    pilot = _pilot_from_file(options)
    options.setdefault("record_length", pilot.record_length)
    options["dt"] = pilot.dt
    if "table" not in options:
        options.setdefault("shots", pilot._schedule_shape)
    return pilot


def _describe(schedule: design.Schedule, plan: SurveyPlan | None, band: dict[str, Any]) -> None:
    lines = {} if plan is None else plan.describe()
    if plan is not None and plan.duration > _LONGEST_MEASURED * plan.dt:
        say(as_text(lines))
        return
    measures = summary(schedule, **band)
    told = () if plan is None else ("Pattern", "Shots", "Total time", "Survey time ratio", "Pace")
    say(as_text(lines | {name: text for name, text in measures.items() if name not in told}))
    warn_if_regular(schedule.blending())


def _positions_for_records(spacing: tuple[float, ...] | None, given: bool) -> dict[str, Any]:
    if spacing is None and given:
        note("The table has no positions, so those of the records are blank. --spacing lays the shots out.")
        return {}
    if spacing is None:
        note(f"The shots are laid out {_USUAL_SPACING[0]:g} m apart. Give --spacing, or a vessel's terms.")
    return {"spacing": spacing or _USUAL_SPACING}


def _maker(options: Options, annealing: bool) -> Callable[[int], design.Schedule]:
    """From a seed to the pattern's schedule."""
    request = options.pop("pattern", "dither"), options.need("shots"), options.need("record_length")
    make = partial(patterns.by_name, *request, **options.take(*_SCHEDULE))
    if "incoherency" not in options or "optimise" in options or annealing:
        return lambda seed: make(seed=seed)
    level = options.pop("incoherency")
    return lambda seed: design.with_incoherency(make(seed=seed), level)


def _read(options: Options, improve: bool) -> design.Schedule:
    columns = options.take("shot_column", "time_column")
    table = read_times(options.pop("table"), unit=options.pop("time_unit", None), **columns)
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


def _pace_study(options: Options, outputs: Outputs) -> None:
    """Several pop spacings or slip times, or a table at several ratios."""
    given = "table" in options
    target = options.pop("target", None)
    in_decibels = isinstance(target, Decibels) or (
        not isinstance(target, Seconds) and (given or "score" in options)
    )
    score = options.pop("score", "overall") if target is not None and in_decibels else None
    if target is None:
        outputs.refuse_source_records()
    options.take("study", "predict")
    pilot, ratios = make_pilots(options), options.pop("ratios", None)
    shared = options.take("ambient", "draws", "seed")
    numbering = options.take("first_shot") if outputs.source_records and not given else {}
    plan: SurveyPlan | design.Schedule
    if given:
        shared |= {"sources": options.get("sources")}
        plan, values = _read(options, improve=False), ratios
    else:
        varied = "slip_time" if "fleets" in options else "pop_spacing"
        if values := options.get(varied):
            options[varied] = (max(values),)
        plan = make_plan(options, needs_size=outputs.source_records, varied=True)
        if ratios is not None:
            if values is not None or not isinstance(plan, design.VesselPlan):
                raise InputError(
                    "--ratios and the pop spacings or slip times both set the paces. Leave it out."
                )
            values = [round(plan.pop_spacing * plan.ratio / positive(ratio, "ratios"), 2) for ratio in ratios]
    options.refuse_rest("a study of this table" if given else "a study of this plan")

    with progress("Predicting") as update:
        study = design.study_paces(
            plan, pilot, values=values, target=target, score=score, progress=update, **shared
        )
    best = study.best
    shown = best or study.paces[0]
    basis = shown.prediction.basis.replace("This rests", f"The row for {shown.value:g} rests", 1)
    say(f"{study.table()}\n\n{basis}")
    if isinstance(pilot, list) and isinstance(plan, design.VesselPlan):
        say("The pilot's shots cannot be moved closer, so pops closer than its own will do better.")
    if target is not None:
        say(f"\n{study.answer()}")
    if best is not None and isinstance(best.plan, SurveyPlan):
        say(f"\n{as_text(best.plan.describe())}")
    if outputs.table is None or not outputs.source_records:
        outputs.save_rows(study.rows())
    elif best is None:
        raise InputError(f"No pace meets the target, so {outputs.table} is not written. Ask for less.")
    else:
        schedule_of(best.plan, shared.get("seed", 0)).save(outputs.table, **numbering, overwrite=True)
    outputs.save_picture(lambda plots: plots.paces_figure(study))


def _study(options: Options, outputs: Outputs) -> None:
    name = options.pop("study", "ratio")
    outputs.refuse_source_records()
    if not math.isfinite(options.get("target", 0)):
        raise InputError(f"--target is {options['target']}. Give an SNR in dB.")
    if name in ("cone", "rank") and "method" in options:
        raise InputError(f"The {name} study chooses its own methods. Leave out --method.")
    of_grid, modelled = name in ("delay", "cone"), options.get("pilot", "simple") != "simple"
    if "gather" in options:
        pilot = _pilot_from_file(options, one_source=of_grid)
    else:
        shape = options.pop("shots", (24, 15) if of_grid and options.get("pilot") != "node" else None)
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
    if modelled:
        say(TRUST)
    outputs.save_rows(study.rows())
    outputs.save_picture(lambda plots: plots.study_figure(study, target))


def _pilot_from_file(options: Options, *, one_source: bool = False) -> design.Pilot:
    survey = open_survey(options.pop("gather"), delivery="unblended", **options.take("dt", *GATHER_OPTIONS))
    pilot = pilot_of(survey, options.pop("receiver", len(survey) // 2), **options.take("method", "spacing"))
    if pilot.source_axis and one_source:  # crossline experiments fill one grid
        first = pilot._positions(np.arange(math.prod(pilot.shape[1:])).reshape(pilot.shape[1:]))
        name = f"{pilot.name}, of which the first"
        pilot = dataclasses.replace(
            pilot, shots=pilot.shots[0], source_axis=False, numbers=None, name=name, **first
        )
    note(f"Gather: {pilot.name}.")
    return pilot._sailed(pilot.shape[0]) if pilot.source_axis else pilot


def _synthetic(options: Options, shape: tuple[int, ...] | None, **trace: Any) -> design.Pilot:
    kind = options.pop("pilot", "simple")
    own = options.take("method", *["water_depth"] * (kind in ("node", "streamer")))
    pilot = synthetic_pilot(shape, kind=kind, **trace, **own)
    size = " × ".join(map(str, pilot.shape))
    note(f"Gather: synthetic, {size} shots of {pilot.record_length:g} s. Give your own with --gather.")
    return pilot
