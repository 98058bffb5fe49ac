"""Findings as one HTML page that needs no other file and no network."""

import base64
import hashlib
import math
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined
from matplotlib.ticker import MaxNLocator

from seisblend.arrays import Array
from seisblend.qc import figures
from seisblend.qc.attributes import clip_level, mean_fold
from seisblend.qc.findings import Examination, Findings, decibel_text, worst_first
from seisblend.qc.style import SEISMIC
from seisblend.qc.views import View
from seisblend.version import __version__

_MOST_ROWS, _MOST_WARNINGS = 8, 40
# A sample is stored as one byte on an asinh scale, which keeps weak events for a high gain. In units of
# the clip level, it is linear below the knee and ends at the ceiling.
_KNEE, _CEILING = 0.004, 8.0
_STEP = math.asinh(_CEILING / _KNEE) / 127

Ticks = list[tuple[float, str]]  # per cent along the axis, and the label


def render(findings: Findings) -> str:
    """The page. Its size has a bound that does not depend on the survey."""
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"decibels": decibel_text, "number": _number}
    script = _asset("report.js")
    return environment.from_string(_asset("report.html")).render(
        findings=findings,
        version=__version__,
        style=_asset("report.css"),
        script=script,
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
        palette=_base64(SEISMIC(np.arange(255), bytes=True).tobytes()),
        knee=_KNEE,
        step=_STEP,
        fold=mean_fold(findings.blending),
        error_share=10 ** (-max(findings.quality, -99) / 10),
        warnings=list(dict.fromkeys([*findings.doubts(), *findings.messages])),
        most_warnings=_MOST_WARNINGS,
        worst=worst_first(findings.gathers)[:_MOST_ROWS],
        examined={look.index: look for look in findings.examined},
        receiver_views=[
            _view(look.view.resampled(), role) | {"details": figures.gather_details(look.view)}
            for role, look in _shown(findings).items()
        ],
        shot_views=[_view(view.resampled(), "") for view in findings.shot_views],
        run_charts=figures.run_charts(findings),
        survey_charts=figures.survey_charts(findings),
    )


def _shown(findings: Findings) -> dict[str, Examination]:
    """A typical gather, then the two others with the lowest estimate of Q."""
    ranked = sorted(findings.examined, key=lambda look: look.quality)
    typical = [look for look in ranked if look.typical]
    if not typical:
        return {}
    middle = typical[len(typical) // 2]
    lowest = dict(zip(("lowest Q", "second lowest Q"), ranked, strict=False))
    return {"typical": middle} | {role: look for role, look in lowest.items() if look is not middle}


def _view(view: View, role: str) -> dict[str, Any]:
    n_traces, n_samples = view.before.shape
    clip = clip_level(view.after if view.after.any() else view.before)
    panels = {"Input": view.before, "Output": view.after, "Removed": view.before - view.after}
    traces = np.unique(np.round(np.linspace(0.08, 0.92, 5) * (n_traces - 1)).astype(int))
    return {
        "name": view.name,
        "role": role,
        "note": view.note,
        "label": view.label,
        "width": n_traces,
        "height": n_samples,
        "clip": clip,
        "panels": {title: _encoded(gather / clip) for title, gather in panels.items()},
        "time_ticks": _ticks(view.delay + np.arange(n_samples) * view.dt, 8),
        "distance_ticks": [] if view.metres is None else _ticks(view.metres, 4),
        "trace_ticks": [(100 * (trace + 0.5) / n_traces, str(view.numbers[trace])) for trace in traces],
    }


def _encoded(gather: Array) -> str:
    levels = np.clip(np.round(np.arcsinh(gather.T / _KNEE) / _STEP), -127, 127)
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
