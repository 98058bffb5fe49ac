"""A schedule's measures as text."""

import math

from seisblend.design.cost import USUAL_BAND, Band, schedule_cost
from seisblend.design.measures import blending_fold, incoherency, incoherency_by_frequency, survey_time_ratio
from seisblend.design.schedule import Schedule
from seisblend.pace import pace_text

_MOST_FOR_AUTOCORRELATION = 30_000  # shots; its work grows with their square


def as_text(lines: dict[str, str]) -> str:
    """Names and values in two columns."""
    return "\n".join(f"{name:<19}{text}" for name, text in lines.items())


def as_columns(columns: dict[str, list[str]]) -> str:
    """Cells under their headings, aligned to the right."""
    padded = [
        [cell.rjust(max(map(len, [heading, *cells]))) for cell in (heading, *cells)]
        for heading, cells in columns.items()
    ]
    return "\n".join("   ".join(row) for row in zip(*padded, strict=True))


def summary(schedule: Schedule, *, band: Band = USUAL_BAND) -> dict[str, str]:
    """Each measure in words. `band` is the source's, in Hz."""
    blending = schedule.blending()
    fold, (hertz, by_frequency) = blending_fold(blending), incoherency_by_frequency(blending)
    forms = [f"{incoherency(blending):.3f} amplitude", f"{incoherency(blending, 'energy'):.3f} energy"]
    if len(schedule.onsets) <= _MOST_FOR_AUTOCORRELATION:
        forms.append(f"{incoherency(blending, 'autocorrelation'):.3f} autocorrelation")
    cost, record_length = schedule_cost(schedule, band=band), schedule.n_samples * schedule.dt
    worst = min(
        (index for index in range(len(hertz)) if band[0] <= hertz[index] <= band[1]),
        key=lambda index: by_frequency[index],
        default=abs(hertz - band[0]).argmin(),
    )
    interval, unblended = schedule.shortest_interval, schedule.n_shots * record_length
    found = schedule.paces()
    shortest = f"{interval:.3f} s for one source" if math.isfinite(interval) else "none"
    if any(pace.vessels > (schedule.limits.before < 0).sum() for pace in found):
        shortest = "unknown for one source: give the table a source column, or x and y"
    return {
        "Pattern": schedule.pattern,
        "Shots": f"{schedule.n_shots} of {record_length:g} s",
        "Total time": f"{schedule.total_time:.1f} s, against {unblended:.1f} s unblended",
        "Survey time ratio": f"{survey_time_ratio(schedule):.2f}",
        "Pace": pace_text(found),
        "Blending fold": f"{fold.mean:.2f} mean, {fold.largest} largest",
        "Shortest interval": shortest,
        "Incoherency": ", ".join(forms),
        "Weakest frequency": f"{hertz[worst]:.1f} Hz, incoherency {by_frequency[worst]:.3f}",
        "Interference cost": f"{cost:.3f} for {band[0]:g} to {band[1]:g} Hz (lower is better)",
    }
