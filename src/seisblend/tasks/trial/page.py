"""The trial's page, made of the report's parts."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex

from seisblend.arrays import Array
from seisblend.measures import USABLE
from seisblend.qc import style
from seisblend.qc.attributes import time_gain
from seisblend.qc.figures import Chart, _chart
from seisblend.qc.levels import Levels
from seisblend.qc.page import _view, fill
from seisblend.qc.views import View
from seisblend.survey.summary import summarize
from seisblend.tasks.trial.comparing import Part, Tried

_MOST_PANELS = 48  # of about 270 kB each
_LOWEST = -20.0  # dB, in a chart


@dataclass(frozen=True, eq=False)
class _Panels(View):
    """Any gathers, at the gain that suits `after`."""

    named: dict[str, Array] = field(default_factory=dict)

    @property
    def panels(self) -> dict[str, Array]:
        return self.named

    def resampled(self, *share: float) -> "_Panels":
        named = {
            title: View.resampled(replace(self, after=one), *share).after for title, one in self.named.items()
        }
        return replace(View.resampled(self, *share), named=named)  # type: ignore[return-value, call-arg]


def render(title: str, part: Part, results: Sequence[Tried], duration: Callable[[float], str]) -> str:
    """Its size has a bound that does not depend on the survey."""
    solved = [tried for tried in results if not tried.failure]
    shown = [index for index in solved[0].looks if all(index in tried.looks for tried in solved)]
    shown.sort(key=lambda index: abs(index - len(part.survey) // 2))
    sections: dict[str, list[dict[str, Any]]] = {}
    n_panels = 0
    for index in shown:
        views = _views(index, part, solved)
        n_panels += sum(len(view["panels"]) for view in views.values())
        if sections and n_panels > _MOST_PANELS:
            break
        for name, view in views.items():
            sections.setdefault(name, []).append(view)
    verdicts = [tried.verdict for tried in solved if tried.verdict]
    return fill(
        "trial.html",
        title=title,
        results=results,
        first=solved[0],
        sections=sections,
        charts=_charts(solved),
        colour=_colour,
        duration=duration,
        has_truth=part.truth is not None,
        n_chosen=len(part.survey),
        n_receivers=len(part.whole.receivers),
        warnings=list(dict.fromkeys(message for verdict in verdicts for message in verdict.messages)),
        description=summarize(part.whole).long(),
    )


def _views(index: int, part: Part, solved: Sequence[Tried]) -> dict[str, dict[str, Any]]:
    """One receiver in each of the page's viewers, all at one gain."""
    look, true = solved[0].looks[index], part.true_looks.get(index)
    views = {
        f"{t.number}: {', '.join(t.setting.varied.values())}".rstrip(": "): t.looks[index].view
        for t in solved
    }
    n = min(view.after.shape[1] for view in views.values())
    outputs = {title: view.after[:, :n] for title, view in views.items()}
    before, (first, *others) = look.view.before[:, :n], outputs.values()
    groups = {
        "outputs": outputs | {"Input": before},
        "differences": {
            f"{tried.number} − {solved[0].number}": output - first
            for tried, output in zip(solved[1:], others, strict=True)
        },
        "removed": {title: before - output for title, output in outputs.items()},
    }
    if true is not None and true.view.after.shape[0] == len(first):
        truth = true.view.after[:, :n]
        groups["outputs"]["Truth"] = truth
        groups["errors"] = {title: output - truth for title, output in outputs.items()}
    plain: dict[str, Any] = vars(look.view) | {"before": before, "after": first, "noise": None}
    gain = time_gain(look.signal, look.times)
    return {
        name: _view(_Panels(**plain, named=some), "", gain, look) for name, some in groups.items() if some
    }


def _charts(solved: Sequence[Tried]) -> list[Chart]:
    estimated = {
        tried.number: tried.verdict.levels for tried in solved if tried.verdict and tried.verdict.levels
    }
    true = {tried.number: tried.true_levels for tried in solved if tried.true_levels}
    captions = {
        "Estimated SNR by time": (
            estimated,
            f"The shots count as clean above the dashed line, {USABLE:g} dB.",
        ),
        "True SNR by time": (true, "Against the truth, over the chosen receivers."),
    }
    every = [levels.snr for curves, _ in captions.values() for levels in curves.values()]
    values = [value for snr in every for value in snr.tolist() if math.isfinite(value)]
    limits = max(min([*values, 0]), _LOWEST) - 2, max([*values, USABLE]) + 4
    return [
        Chart(title, caption, _chart(_plot_snr, curves, limits))
        for title, (curves, caption) in captions.items()
        if curves
    ]


def _plot_snr(curves: dict[int, Levels], limits: tuple[float, float], *, ax: Axes) -> None:
    ax = style.chart(ax, "Time (s)", "SNR (dB)")
    ax.axhline(USABLE, color=style.MUTED, linestyle="--", linewidth=1)
    for number, levels in curves.items():
        middles = (levels.times[1:] + levels.times[:-1]) / 2
        ax.plot(middles, levels.snr, color=_colour(number), label=str(number), linewidth=1.4)
    ax.set_ylim(limits)
    ax.legend(title="Setting", ncols=min(len(curves), 4), fontsize=8, edgecolor="none")


def _colour(number: int) -> str:
    """Ten strong colours, then pale ones."""
    turn, place = divmod(number - 1, 10)
    return to_hex(colormaps["tab20"](2 * place + turn))
