"""The report's pictures, drawn without pyplot or a screen."""

import base64
import io
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from seisblend.arrays import Array
from seisblend.qc import charts, sections, style
from seisblend.qc.attributes import clip_level
from seisblend.qc.findings import Findings
from seisblend.qc.verdict import seconds
from seisblend.qc.views import TimeSlice, View
from seisblend.stacks.pictures import draw_maps

_MOST_CURVES, _MOST_POINTS, _MOST_COMPONENTS = 30, 20_000, 6
_JPEG: dict[str, Any] = {"dpi": 130, "pil_kwargs": {"quality": 85, "subsampling": 0}}


class Chart(NamedTuple):
    title: str
    caption: str
    source: str | None  # a data URI; None when there is nothing to draw


def overview(findings: Findings, view: View, gain: Array, clip: float) -> str:
    """The levels, the map of the SNR and one output gather, on one time axis, as a data URI."""
    with style.own_look():
        figure = Figure(figsize=(11, 3.5))
        first, left, right = figure.subplots(1, 3, sharey=True, width_ratios=[1, 1.15, 1])
        figure.subplots_adjust(left=0.05, right=0.99, top=0.92, bottom=0.125, wspace=0.08)
        if (levels := findings.verdict.levels) is not None:
            charts.plot_levels(levels, findings.verdict.target, ax=first).set_title("Signal, error and noise")
        sections.plot_gather(
            view.after * gain, view.dt, spacing=view.spacing, delay=view.delay, clip=clip, ax=right
        )
        right.set(ylabel="", title="The output, with time gain")
        if (found := findings.map) is not None:
            style.axes(left, "Offset (m)" if findings.has_offsets else "Shot", "")
            left.set_title("SNR: red where the error prevails")
            cells = left.pcolormesh(
                found.offsets, found.times, found.snr.T, cmap=style.SNR, vmin=-20, vmax=40
            )
            figure.colorbar(cells, ax=left, format="%d dB", extend="both", pad=0.02, ticks=[-20, 0, 20, 40])
        return _data_uri(figure, "jpeg", **_JPEG)


def time_slice(cut: TimeSlice) -> str:
    """Input, output and removed over the grid of shots, at one gain, as a data URI."""
    (rows, columns), steps = cut.before.shape, cut.spacing or (1, 1)
    extent = (-steps[1] / 2, (columns - 0.5) * steps[1], -steps[0] / 2, (rows - 0.5) * steps[0])
    live = np.abs(cut.after[cut.after != 0])
    clip = min(5 * float(np.median(live)), clip_level(cut.after)) if live.size else clip_level(cut.before)
    unit = "m" if cut.spacing else "cells"
    with style.own_look():
        figure = Figure(figsize=(11, 3))
        figure.subplots_adjust(left=0.06, right=0.99, top=0.9, bottom=0.16, wspace=0.06)
        panels = {"Input": cut.before, "Output": cut.after, "Removed": cut.before - cut.after}
        for ax, (title, values) in zip(figure.subplots(1, 3, sharey=True), panels.items(), strict=True):
            style.axes(ax, f"Inline ({unit})", f"Crossline ({unit})" * (title == "Input"))
            ax.imshow(
                values,
                extent=extent,
                origin="lower",
                aspect="auto",
                cmap=style.SEISMIC,
                clim=(-clip, clip),
                interpolation="nearest",
            )
            ax.set_title(f"{title} at {cut.time:.3f} s")
        return _data_uri(figure, "jpeg", **_JPEG)


def gather_details(view: View) -> str:
    """The spectra, leakage and f-k spectra of one gather, as a data URI."""
    with style.own_look():
        figure = Figure(figsize=(11, 6.4))
        grid = figure.add_gridspec(
            2, 6, left=0.055, right=0.935, top=0.955, bottom=0.075, wspace=0.6, hspace=0.36
        )
        pair, spacing = (view.before, view.after, view.dt), view.spacing
        sections.plot_spectra(*pair, ax=figure.add_subplot(grid[0, :3], title="Spectra"))
        ax = figure.add_subplot(grid[0, 3:], title="Leakage: similarity of output and removed")
        sections.plot_similarity(*pair, spacing=spacing, delay=view.delay, ax=ax)
        panels = {"input": view.before, "output": view.after, "removed": view.before - view.after}
        for column, (name, gather) in enumerate(panels.items()):
            ax = figure.add_subplot(grid[1, 2 * column : 2 * column + 2], title=f"f-k, {name}")
            sections.plot_fk(gather, view.dt, spacing=spacing, reference=view.before, ax=ax)
        for panel in figure.axes:
            panel.locator_params(nbins=5)
        figure.colorbar(
            ax.images[0], cax=ax.inset_axes((1.03, 0, 0.04, 1)), ticks=[-60, -30, 0], format="%d dB"
        )
        return _data_uri(figure, "jpeg", **_JPEG)


def run_charts(findings: Findings) -> Iterator[Chart]:
    """The SNR, convergence, residual and amplitudes."""
    verdict, gathers = findings.verdict, findings.verdict.gathers
    if len(verdict.component_levels) > 1:
        for name, levels in list(verdict.component_levels.items())[:_MOST_COMPONENTS]:
            yield Chart(
                f"Levels of the {name} component",
                f"Clean to {seconds(levels.usable_until)}.",
                _chart(charts.plot_levels, levels, verdict.target),
            )
    if len(gathers) > 1 and verdict.levels:
        each = (verdict.levels_of([gather]) for gather in gathers)
        times = [(one.usable_until, one.unblended_until) if one else (np.nan, np.nan) for one in each]
        yield Chart(
            "Clean time by receiver",
            "The gap between the two is what blending cost.",
            _chart(charts.plot_clean_time, np.array(times)),
        )
        yield Chart(
            "Estimated SNR by receiver",
            "Below the line, the error outweighs the signal.",
            _chart(charts.plot_snr, np.array([gather.snr for gather in gathers])),
        )
    curves = _thinned([gather.misfit for gather in gathers if len(gather.misfit)], _MOST_CURVES)
    yield Chart(
        "Convergence",
        f"The misfit of {len(curves)} of the gathers. It should fall; a step up is a new stage of the method."
        if curves
        else "Not recorded. Only seisblend deblend --report sees the iterations.",
        _chart(charts.plot_convergence, _padded(curves)) if curves else None,
    )
    yield Chart(
        "Re-blending residual",
        "How far the output, blended again, is from the input. A large residual is a fault, but a small "
        "one does not prove separation: energy given to the wrong shot re-blends just as well.",
        _chart(charts.plot_residual, [g.residual if g.has_data else np.nan for g in gathers]),
    )
    if findings.results is not None:
        yield Chart(
            "RMS by shot",
            "In the window of the maps. The output should vary smoothly; a lone point suggests a misfire or "
            "a wrong firing time.",
            _chart(charts.plot_rms, *findings.results.shot_rms, numbers=findings.shot_numbers),
        )
    before, after = ([gather.score(name) for gather in gathers] for name in ("input_rms", "output_rms"))
    yield Chart(
        "RMS by receiver",
        "One point a gather, in order along the spread. A lone point is a dead, weak or noisy receiver.",
        _chart(charts.plot_rms, before, after, label="Gather"),
    )


def rms_maps(findings: Findings) -> Iterator[tuple[str, str]]:
    """Each component that has positions, and its maps as a data URI."""
    for found in findings.results.maps if findings.results else ():
        with style.own_look():
            figure = draw_maps(found, findings.source_xy)
            source = figure and _data_uri(figure, "jpeg", dpi=110, pil_kwargs={"quality": 80})
        if source:
            yield found.component, source


def harmonic_charts(findings: Findings) -> Iterator[Chart]:
    """Each harmonic by shot and fleet."""
    if (harmonics := findings.harmonics) is not None:
        for order in harmonics.strengths:
            yield Chart(f"Harmonic of order {order}", "One point a shot.", _chart(harmonics.plot, order))


def survey_charts(findings: Findings) -> Iterator[Chart]:
    """The shot map, dither and fold."""
    sources, times, receivers = (
        _thinned(values, _MOST_POINTS)
        for values in (findings.source_xy, findings.shot_times, findings.receiver_xy)
    )
    located = np.nan_to_num(sources).any()
    yield Chart(
        "Shot map",
        "Positions as they were read." if located else "The input holds no source coordinates.",
        _chart(charts.plot_shot_map, sources, times=times, receiver_xy=receivers) if located else None,
    )
    yield Chart(
        "Dither",
        "Firings closer than the record length overlap. Only their scatter lets them be separated.",
        _chart(charts.plot_dither, findings.blending),
    )
    yield Chart(
        "Blending fold",
        "The more shots are live at once, the lower the SNR to expect.",
        _chart(charts.plot_fold, findings.blending),
    )


def _thinned(values: Any, most: int) -> Any:
    return values[:: len(values) // most + 1]


def _padded(curves: list[Any]) -> Array:
    table = np.full((len(curves), max(map(len, curves))), np.nan)
    for row, curve in zip(table, curves, strict=True):
        row[: len(curve)] = curve
    return table


def _chart(plot: Callable[..., Any], *values: Any, **options: Any) -> str:
    with style.own_look():
        figure = Figure(figsize=(5.4, 3.1))
        figure.subplots_adjust(left=0.16, right=0.95, bottom=0.15, top=0.94)
        plot(*values, **options, ax=figure.add_subplot())
        return _data_uri(figure, "png", dpi=150)


def _data_uri(figure: Figure, kind: str, **options: Any) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format=kind, **options)
    return f"data:image/{kind};base64,{base64.b64encode(picture.getvalue()).decode()}"
