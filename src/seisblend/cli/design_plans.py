"""From a planner's options to a plan, and to the pilot that predicts it."""

import math
from typing import Any

from seisblend import design
from seisblend.arrays import count, positive
from seisblend.cli.console import note
from seisblend.cli.design_options import Options, flag
from seisblend.cli.options import GATHER_OPTIONS
from seisblend.design.pilot import synthetic_pilot
from seisblend.design.plans.base import SurveyPlan
from seisblend.design.plans.vessels import KNOT
from seisblend.design.request import shot_shape
from seisblend.errors import InputError

_FLEET_TERMS = ("fleets", "sweep_length", "move_up_time", "slip_time")
TERMS = (*_FLEET_TERMS, "speed", "pop_spacing", "vessels", "lines", "line_length", "turn_time")

_VESSEL_EXAMPLE = "--shots 300 --record-length 16 --speed 4.5 --pop-spacing 25 --sources 3"
_FLEET_EXAMPLE = "--shots 5000 --record-length 5 --fleets 6 --sweep-length 12 --move-up-time 18 --slip-time 6"
_USUAL_LINES, _USUAL_LINE_LENGTH = 8, 6000.0  # for each vessel; metres
_AGREE = 0.01  # as terms are typed to two or three digits


def make_plan(options: Options, *, needs_size: bool, varied: bool = False) -> SurveyPlan:
    """If the pace is to be `varied` by a study and none is given, the plan gets one that works."""
    fleets = options.has(*_FLEET_TERMS)
    if fleets and options.has("speed", "vessels"):
        land, sea = (next(filter(options.has, names)) for names in (_FLEET_TERMS, ("speed", "vessels")))
        raise InputError(f"{flag(land)} is for vibroseis and {flag(sea)} for vessels. Give the terms of one.")
    example = _FLEET_EXAMPLE if fleets else _VESSEL_EXAMPLE
    if options.get("pattern") == "dither":
        del options["pattern"]
    terms: dict[str, Any] = {
        "record_length": positive(options.need("record_length", example), "record_length")
    }
    terms |= options.take("lines", "line_length", "line_spacing", "dither", "origin", "azimuth", "dt")
    limits = options.take("ratio", "total_time") if not varied else {}
    ratio, total_time = limits.get("ratio"), limits.get("total_time")
    if fleets:
        terms |= {name: options.need(name, example) for name in ("fleets", "sweep_length", "move_up_time")}
        terms |= {name: _one(options, name) for name in ("pop_spacing", "slip_time") if name in options}
    else:
        terms |= options.take("sources", "vessels", "turn_time", "recharge")
        interval = max(terms["record_length"], terms.get("recharge", 0) + 1) if varied else None
        if ratio is not None:
            vessels = count(terms.get("vessels", 1), "vessels")
            interval = vessels * terms["record_length"] / positive(ratio, "ratio")
        if varied and "speed" not in options:
            options.need("speed", _VESSEL_EXAMPLE)
        terms |= _speed_and_spacing(options, interval)
    terms |= _size(options, terms, needs_size, example)
    plan = (design.FleetPlan if fleets else design.VesselPlan)(**terms)  # type: ignore[arg-type]
    if ratio is not None:
        _check_ratio(plan, positive(ratio, "ratio"))
    if total_time is not None:
        _check_total_time(plan, positive(total_time, "total_time"))
    return plan


def make_pilots(options: Options) -> list[design.Pilot] | design.SyntheticPilot:
    """A file's own record length and sample interval become the plan's."""
    if "gather" in options:
        reading = options.take("receiver", "method", "spacing", "dt", "joint_receivers", *GATHER_OPTIONS)
        pilots = design.read_pilots(options.pop("gather"), **reading)
        options.setdefault("record_length", pilots[0].record_length)
        options["dt"] = pilots[0].dt
        return pilots
    kind = options.pop("pilot", "vibroseis" if options.has(*_FLEET_TERMS) else "node")
    if kind == "simple":
        trace = {name: options[name] for name in ("record_length", "dt") if name in options}
        return [synthetic_pilot(**trace, **options.take("method"))]
    own = ["method", *["water_depth"] * (kind != "vibroseis"), *["spacing"] * (not options.has(*TERMS))]
    return design.SyntheticPilot(kind, **options.take(*own))


def _one(options: Options, name: str) -> float:
    values = options.need(name, _VESSEL_EXAMPLE)
    if len(values) > 1:
        raise InputError(f"{flag(name)} has {len(values)} values. Give one.")
    return float(values[0])


def _speed_and_spacing(options: Options, interval: float | None) -> dict[str, float]:
    """Any two of the speed, the pop spacing and the seconds between pops fix the third."""
    if interval is not None and options.has("pop_spacing") and not options.has("speed"):
        spacing = positive(_one(options, "pop_spacing"), "pop_spacing")
        return {"speed": spacing / interval / KNOT, "pop_spacing": spacing}
    speed = positive(options.need("speed", _VESSEL_EXAMPLE), "speed")
    if interval is not None and not options.has("pop_spacing"):
        return {"speed": speed, "pop_spacing": speed * KNOT * interval}
    return {"speed": speed, "pop_spacing": _one(options, "pop_spacing")}


def _size(options: Options, terms: dict[str, Any], needed: bool, example: str) -> dict[str, Any]:
    if not options.has("shots") and "line_length" in terms:
        return {}
    if not options.has("shots") and not needed:
        if "fleets" in terms:
            lines, length = max(3 * _USUAL_LINES, terms["fleets"]), 47 * terms.get("pop_spacing", 25.0)
        else:
            lines, length = _USUAL_LINES * terms.get("vessels", 1), _USUAL_LINE_LENGTH
        lines = terms.get("lines", lines)
        note(f"The survey is taken as {lines} lines of {length:g} m. Give --shots or --line-length.")
        return {"lines": lines, "line_length": length}
    shape = shot_shape(options.need("shots", example))
    if len(shape) == 1:
        return {"shots": shape[0]}
    sources = count(terms.get("sources", 1), "sources")
    lines, grid = -(-shape[0] // sources), f"--shots {shape[0]}x{shape[1]}"
    if shape[0] % sources:
        raise InputError(
            f"{grid} has {shape[0]} source lines, which {sources} sources cannot share. Give "
            f"{lines * sources}x{shape[1]}."
        )
    if terms.get("lines", lines) != lines:
        raise InputError(f"{grid} takes {lines} lines, and --lines is {terms['lines']}. Leave --lines out.")
    return {"shots": math.prod(shape), "lines": lines}


def _check_ratio(plan: SurveyPlan, ratio: float) -> None:
    if abs(ratio / plan.ratio - 1) <= _AGREE:
        return
    if isinstance(plan, design.VesselPlan):
        raise InputError(
            f"Pops {plan.pop_spacing:g} m apart at {plan.speed:g} knots give a ratio of {plan.ratio:.2f}, "
            f"and --ratio is {ratio:g}. Leave one of the three out: that ratio takes a pop spacing of "
            f"{plan.pop_spacing * plan.ratio / ratio:.4g} m, or a speed of "
            f"{plan.speed * ratio / plan.ratio:.3g} knots."
        )
    raise InputError(
        f"The fleets sweep every {plan.interval:.2f} s, a ratio of {plan.ratio:.2f}, and --ratio is "
        f"{ratio:g}. Leave it out: that ratio takes a sweep every {plan.record_length / ratio:.2f} s, which "
        "the number of fleets and the slip time set."
    )


def _check_total_time(plan: SurveyPlan, total_time: float) -> None:
    if plan.duration <= total_time:
        return
    cure = "add fleets or shorten the slip time"
    if isinstance(plan, design.VesselPlan):
        fixed = plan.record_length + (math.ceil(plan.n_lines / plan.vessels) - 1) * plan.turn_time
        cure = "add vessels"
        if total_time > fixed:
            speed = plan.speed * (plan.duration - fixed) / (total_time - fixed)
            cure = f"sail at {math.ceil(100 * speed) / 100:g} knots, or add vessels"
    raise InputError(
        f"This plan takes {plan.duration:.1f} s, more than the total time of {total_time:g} s. Allow "
        f"{math.ceil(plan.duration)} s, or {cure}."
    )
