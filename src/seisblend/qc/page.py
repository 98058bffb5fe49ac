"""Findings as one HTML page that needs no other file and no network."""

import base64
import hashlib
import math
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, FunctionLoader, StrictUndefined, pass_context
from matplotlib.ticker import MaxNLocator

from seisblend.arrays import Array, peak
from seisblend.qc import figures
from seisblend.qc.attributes import clip_level, mean_fold, time_gain
from seisblend.qc.findings import Examination, Findings
from seisblend.qc.scores import worst_first
from seisblend.qc.style import SEISMIC
from seisblend.qc.verdict import MARGIN, seconds
from seisblend.qc.views import View
from seisblend.stacks.tables import Table
from seisblend.stacks.velocity import STRETCH, velocity_text
from seisblend.version import __version__

_MOST_ROWS, _MOST_SAVED, _MOST_WARNINGS = 8, 3000, 40
_FULL_VIEWS = 3  # in one viewer; more of them share the room of so many
_STACK_FRAMES = 32
# A sample is stored, with its time gain, as one byte on an asinh scale. In units of the clip level, that is
# linear below the knee. It reaches the ceiling with and without the time gain.
_KNEE, _CEILING = 0.01, 8.0
_CLIP = 4.0  # times the usual RMS of the signal
_QUIET = 1e-3  # of the strong arrivals' power, after the time gain

Gain = Callable[[Array], Array]  # of the time in seconds
Ticks = list[tuple[float, str]]  # per cent along the axis, and the label


def fill(template: str, /, *, script: str = "report.js", **values: Any) -> str:
    """A page from one of the templates, which may use the macros of parts.html."""
    environment = Environment(
        loader=FunctionLoader(_asset),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "decibels": pass_context(lambda context, score: context["verdict"].decibels(score)),
        "number": _number,
        "seconds": seconds,
    }
    code = _asset(script)
    return environment.get_template(template).render(
        version=__version__,
        style=_asset("report.css"),
        script=code,
        script_hash=_base64(hashlib.sha256(code.encode()).digest()),
        palette=_base64(SEISMIC(np.arange(255), bytes=True).tobytes()),
        knee=_KNEE,
        **values,
    )


def render(findings: Findings) -> str:
    """The page. Its size has a bound that does not depend on the survey."""
    verdict, shown = findings.verdict, findings.shown()
    gains = {role: time_gain(look.signal, look.times) for role, look in shown.items()}
    role, first = next(iter(shown.items()), ("", None))
    usual, results = gains.get("typical", gains.get(role, np.ones_like)), findings.results
    return fill(
        "report.html",
        findings=findings,
        verdict=verdict,
        margin=MARGIN,
        fold=mean_fold(findings.blending),
        warnings=verdict.warnings,
        most_warnings=_MOST_WARNINGS,
        overview=first and figures.overview(findings, first.view, *_display(first.view, gains[role], first)),
        worst=worst_first(verdict.gathers)[:_MOST_ROWS],
        examined={look.index: look for look in findings.examined},
        receiver_views=[
            _view(look.view, role, gains[role], look, len(shown))
            | {"details": figures.gather_details(look.view)}
            for role, look in shown.items()
        ],
        across=first and first.across and _view(first.across, role, gains[role], first),
        time_slice=first and first.time_slice and figures.time_slice(first.time_slice),
        shot_views=[_view(view, "", usual, None, len(findings.shot_views)) for view in findings.shot_views],
        stacks=[_view(view, "", _stack_gain(view), None) for view in results.stacks] if results else [],
        velocity=results and results.velocity and velocity_text(results.velocity),
        stretch=STRETCH,
        rms_maps=list(figures.rms_maps(findings)),
        tables=_tables(findings),
        run_charts=figures.run_charts(findings),
        harmonic_charts=figures.harmonic_charts(findings),
        survey_charts=figures.survey_charts(findings),
    )


def _tables(findings: Findings) -> dict[str, Table]:
    """The page's own tables, with all their rows and plain numbers."""
    verdict, leakage = findings.verdict, {look.index: look.leakage for look in findings.examined}
    rows: list[list[Any]] = []
    for gather in worst_first(verdict.gathers)[:_MOST_SAVED]:
        levels = verdict.levels_of([gather])
        found = [levels and levels.usable_until, *reversed(gather.snr), gather.residual]
        found = [None] * len(found) if gather.failure else found
        rows.append(
            [gather.index, verdict.names[gather.index], *found, leakage.get(gather.index), gather.failure]
        )
    snr = [f"{name} (dB)" for name in ("Late SNR", "Median trace", "Overall")]
    headings = ["Gather", "Name", "Clean to (s)", *snr, "Residual", "Leakage", "Failure"]
    tables = {"worst": Table("gathers", headings, rows)}
    if (harmonics := findings.harmonics) is not None:
        orders = [f"Order {order}, median" for order in harmonics.strengths]
        rows = [[name, shots, *medians] for name, shots, medians, _ in harmonics.by_fleet()]
        tables["fleets"] = Table("fleets", ["Fleet", "Shots", *orders], rows)
    return tables


def _stack_gain(view: View) -> Gain:
    n = view.after.shape[1]
    edges = np.unique(np.linspace(0, n, _STACK_FRAMES + 1).astype(int))
    energy = np.add.reduceat(np.square(view.after, dtype=float), edges[:-1], axis=1)
    return time_gain(energy, view.delay + view.dt * edges)


def _display(view: View, gain_at: Gain, look: Examination | None) -> tuple[Array, float]:
    """Each sample's gain, and the clip level after it, which crosstalk in the output must not set."""
    gain = gain_at(view.delay + np.arange(view.before.shape[1]) * view.dt)
    clip = clip_level((view.after if view.after.any() else view.before) * gain)
    if look is not None and look.signal.any():
        power = look.signal / np.diff(look.times) * view.dt * gain_at(look.times[1:]) ** 2
        # The quiet between sparse events must not set it either.
        arrivals = power[power >= _QUIET * np.quantile(power[power > 0], 0.9)]
        clip = min(clip, _CLIP * math.sqrt(np.median(arrivals))) or clip
    return gain, clip


def _view(whole: View, role: str, gain_at: Gain, look: Examination | None, among: int = 1) -> dict[str, Any]:
    view, clip = whole.resampled(min(_FULL_VIEWS / among, 1)), _display(whole, gain_at, look)[1]
    n_traces, n_samples = view.before.shape
    gain = _display(view, gain_at, None)[0]
    panels = {title: gather * gain / clip for title, gather in view.panels.items()}
    plain_clip = clip_level(view.after if view.after.any() else view.before)
    ceiling = min(max(map(peak, panels.values())), _CEILING * max(gain.max() * plain_clip / clip, 1))
    step = math.asinh(max(ceiling, 1) / _KNEE) / 127
    traces = np.unique(np.round(np.linspace(0.08, 0.92, 5) * (n_traces - 1)).astype(int))
    return {
        "name": view.name,
        "role": role,
        "note": view.note,
        "label": view.label,
        "width": n_traces,
        "height": n_samples,
        "clip": clip,
        "plain_clip": plain_clip,
        "step": step,
        "gain": _base64(gain.astype("<f4").tobytes()),
        "most_gain": 20 * math.log10(gain.max()),
        "panels": {title: _encoded(gather, step) for title, gather in panels.items()},
        "time_ticks": _ticks(view.delay + np.arange(n_samples) * view.dt, 8),
        "distance_ticks": [] if view.metres is None else _ticks(view.metres, 4),
        "trace_ticks": [(100 * (trace + 0.5) / n_traces, str(view.numbers[trace])) for trace in traces],
    }


def _encoded(gather: Array, step: float) -> str:
    levels = np.clip(np.round(np.arcsinh(gather.T / _KNEE) / step), -127, 127)
    return _base64((levels + 127).astype(np.uint8).tobytes())


def _ticks(values: Array, most: int) -> Ticks:
    """Round values along an axis whose pixels hold the rising `values`."""
    ticks = np.array(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]).tick_values(values[0], values[-1]))
    ticks = ticks[(ticks >= values[0]) & (ticks <= values[-1])]
    places = np.interp(ticks, values, 100 * (np.arange(len(values)) + 0.5) / len(values))
    return [(float(place), f"{tick:g}") for place, tick in zip(places, ticks, strict=True)]


def _number(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else "–"


def _asset(name: str) -> str:
    return (files("seisblend.qc") / "templates" / name).read_text(encoding="utf-8")


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
