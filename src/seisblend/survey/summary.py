"""What was understood of a survey, for people and for scripts."""

import math
import textwrap
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from seisblend.allocation import format_size
from seisblend.formats.files import Files
from seisblend.pace import Pace, pace_text, paces
from seisblend.survey.batch import Gathers
from seisblend.survey.index.receivers import component_name

FORMAT_VERSION = 1
_COPIES_OF_A_GATHER = 10  # that reading, solving and writing hold at once
_FILES_LISTED = 5
_LAYOUTS = {"fixed": "fixed", "streamer": "towed (common channel)", "channels": "by channel (no positions)"}
_DELIVERIES = {
    "combed": "pseudo-deblended traces",
    "continuous": "continuous records",
    "unblended": "shot records",
}


@dataclass(frozen=True, repr=False)
class Summary:
    """Facts about a survey. Those that could not be worked out are None, and `problem` says why."""

    facts: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON, with the layout's `version`."""
        return {"version": FORMAT_VERSION, **self.facts}

    def short(self) -> str:
        """A few lines: data, receivers, shots, times and blending."""
        return self._table(("Data", "Receivers", "Shots", "Sweep", "Times", "Blending", "Left out"))

    def long(self) -> str:
        """All that is known."""
        return self._table(tuple(self._lines()))

    def __repr__(self) -> str:
        return self.long()

    def _table(self, labels: tuple[str, ...]) -> str:
        rows = [(label, text) for label, text in self._lines().items() if label in labels and text]
        return "\n".join(
            textwrap.fill(
                line,
                110,
                initial_indent=f"{'' if k else label:<11}",
                subsequent_indent=" " * 11,
                break_long_words=False,
                break_on_hyphens=False,
            )
            for label, text in rows
            for k, line in enumerate(text.split("\n"))
        )

    def _lines(self) -> dict[str, str]:
        facts = self.facts
        receivers, shots, times, blending = (
            facts[key] for key in ("receivers", "shots", "times", "blending")
        )
        left_out = [f"{n:,} {kind}" for kind in ("auxiliary", "dead") if (n := facts[f"{kind}_traces"])]
        return {
            "Files": _files_text(facts["files"]),
            "Data": _data_text(facts),
            "Receivers": receivers and _receivers_text(receivers),
            "Shots": shots and _shots_text(shots),
            "Sweep": facts["sweep"] and _sweep_text(facts["sweep"]),
            "Times": times and f"{times['origin']}, over {times['duration']:,.1f} s",
            "Check": times and times["check"],
            "Blending": blending and _blending_text(blending),
            "Left out": " and ".join(left_out) + " traces, by their headers" * bool(left_out),
            "Memory": receivers
            and f"about {format_size(facts['memory_bytes'])} for each gather being solved",
            "Problem": facts["problem"],
        }


def summarize(survey: Gathers) -> Summary:
    """The facts of an open survey."""
    timed = survey.timing.origin != "none"
    facts = file_facts(survey.acquisition.files) | {
        "delivery": survey.delivery,
        "delay": survey.delay,
        "output_samples": survey.n_samples,
        "auxiliary_traces": survey.census.n_auxiliary,
        "dead_traces": survey.census.n_dead,
        "receivers": _receiver_facts(survey),
        "shots": _shot_facts(survey),
        "sweep": _sweep_facts(survey),
        "times": _time_facts(survey) if timed else None,
        "blending": _blending_facts(survey) if timed else None,
        "memory_bytes": _COPIES_OF_A_GATHER * survey.gather_bytes,
    }
    return Summary(facts)


def file_facts(files: Files) -> dict[str, Any]:
    members = [
        {
            "path": str(member.path),
            **member.facts(),
            "traces": member.n_traces,
            "samples": member.n_samples,
            "bytes": member.path.stat().st_size,
        }
        for member in files.members
    ]
    first = files.first
    known = {"files": members, "traces": files.n_traces, "samples": first.n_samples}
    known |= {"dt": None if math.isnan(first.dt) else first.dt, "delay": first.delay}
    unknown = ("delivery", "output_samples", "auxiliary_traces", "dead_traces", "receivers", "shots", "times")
    return known | dict.fromkeys((*unknown, "sweep", "blending", "memory_bytes", "problem"))


def _receiver_facts(survey: Gathers) -> dict[str, Any]:
    receivers = survey.receivers
    components = Counter(receivers.component.tolist())
    return {
        "count": len(receivers),
        "layout": receivers.layout,
        "components": [component_name(code) for code in components] if len(components) > 1 else [],
        "gathers": len(survey),
    }


def _shot_facts(survey: Gathers) -> dict[str, Any]:
    shots, grid = survey.shots.take(survey.shots.fired), survey.grid
    occupied = len(np.setdiff1d(shots.cell, grid.extra_cells))
    return {
        "count": len(shots),
        "first": int(shots.number.min()),
        "last": int(shots.number.max()),
        "sources": grid.n_sources,
        "per_source": np.bincount(shots.source, minlength=grid.n_sources).tolist(),
        "grid": list(grid.outline),
        "spacing": grid.spacing and list(grid.spacing),
        "azimuth": grid.azimuth,
        "empty_cells": max(grid.n_sources * math.prod(grid.outline) - occupied, 0),
        "sharing_a_cell": len(grid.extra_cells),
    }


def _sweep_facts(survey: Gathers) -> dict[str, Any] | None:
    sweeps = survey.acquisition.sweeps
    if sweeps is None:
        return None
    facts = {"origin": sweeps.name, "count": sweeps.count, "length": (sweeps.tail + 1) * survey.dt}
    return facts | {"correlated": sweeps.correlated, "ground_force": sweeps.force_name}


def _time_facts(survey: Gathers) -> dict[str, Any]:
    times, timing = survey.shots.time[survey.shots.fired], survey.timing
    first, duration = survey.shots.epoch + float(times.min()), float(np.ptp(times))
    return {
        "origin": timing.origin,
        "recovered": timing.recovered,
        "check": timing.check,
        "first": first,
        "duration": duration,
    }


def _blending_facts(survey: Gathers) -> dict[str, Any]:
    """From the firings alone: a record of days would not fit in memory."""
    blending = survey.blending
    first, length = np.sort(blending.firings.position), blending.n_samples
    waits = np.diff(first)
    shots = survey.shots
    found = paces(shots.time, sources=np.maximum(shots.source, shots.fleet), points=shots.points)
    return {
        "mean_fold": len(first) * length / (np.minimum(waits, length).sum() + length),
        "max_fold": int((np.searchsorted(first, first + length) - np.arange(len(first))).max()),
        "shot_interval": float(np.median(waits)) * blending.dt if len(waits) else None,
        "dither": float(np.median([pace.dither for pace in found])) if found else None,
        "paces": [pace._asdict() for pace in found],
    }


def _counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'s' * (n != 1)}"


def _files_text(files: list[dict[str, Any]]) -> str:
    lines = []
    for file in files[:_FILES_LISTED]:
        kind = file["format"] + (f" revision {file['revision']}" if file["revision"] is not None else "")
        order = f"{file['byte_order']}-endian " if file["byte_order"] else ""
        lines.append(f"{file['path']}: {kind}, {order}{file['sample_format']}, {format_size(file['bytes'])}")
    return "\n".join(lines + [f"and {len(files) - _FILES_LISTED} more"] * (len(files) > _FILES_LISTED))


def _data_text(facts: dict[str, Any]) -> str:
    interval = "an unknown interval" if facts["dt"] is None else f"{facts['dt'] * 1e3:g} ms"
    text = f"{_counted(facts['traces'], 'trace')} of {_counted(facts['samples'], 'sample')} at {interval}"
    text += f", from {facts['delay']:g} s" * bool(facts["delay"])
    text += f", in {len(facts['files'])} files" * (len(facts["files"]) > 1)
    if facts["output_samples"] not in (None, facts["samples"]):
        text += f"; output traces of {facts['output_samples']:,} samples"
    return f"{_DELIVERIES[facts['delivery']]}: {text}" if facts["delivery"] else text


def _receivers_text(receivers: dict[str, Any]) -> str:
    text = f"{receivers['count']:,}, {_LAYOUTS[receivers['layout']]}"
    text += f"; components: {', '.join(receivers['components'])}" * bool(receivers["components"])
    return text + f"; in {_counted(receivers['gathers'], 'gather')}" * (
        receivers["gathers"] != receivers["count"]
    )


def _shots_text(shots: dict[str, Any]) -> str:
    cells, on_line = " × ".join(map(str, shots["grid"])), len(shots["grid"]) == 1
    text = f"{shots['count']:,}"
    if on_line or shots["sources"] > 1:  # on one grid, sources that fire in turn are not told apart
        text += f" from {_counted(shots['sources'], 'source')},{' each' * (shots['sources'] > 1)}"
    text += f" on a {'line' if on_line else 'grid'} of {cells} cell{'s' * (cells != '1')}"
    if shots["spacing"]:
        text += f", {' × '.join(f'{step:.3g}' for step in shots['spacing'])} m apart"
    if shots["spacing"] and shots["azimuth"] is not None:
        text += f", {'' if on_line else 'the second axis at '}azimuth {round(shots['azimuth']) % 360}°"
    text += f"; {_counted(shots['empty_cells'], 'empty cell')}" * bool(shots["empty_cells"])
    return text + f"; {shots['sharing_a_cell']:,} in a cell with another" * bool(shots["sharing_a_cell"])


def _sweep_text(sweep: dict[str, Any]) -> str:
    held = f"{_counted(sweep['count'], 'sweep')} of {'up to ' * (sweep['count'] > 1)}{sweep['length']:g} s"
    force = f", with the ground forces of {sweep['ground_force']}" * bool(sweep["ground_force"])
    state = "the data are correlated already" if sweep["correlated"] else "the shots come out correlated"
    return f"{sweep['origin']}, {held}{force}; {state}"


def _blending_text(blending: dict[str, Any]) -> str:
    text = f"fold {blending['mean_fold']:.2f} on average, {blending['max_fold']} at most"
    return text + f"; {pace_text([Pace(**pace) for pace in blending['paces']])}" * bool(blending["paces"])
