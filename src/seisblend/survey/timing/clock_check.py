"""Test listed firing times against continuous records: for a shift, a drift, or rows that are off."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.survey.picking import in_order
from seisblend.survey.timing.coherence import CoherencePeak, Samples, find_peak, padded
from seisblend.survey.timing.moveout import Moveout, fit_moveout
from seisblend.survey.timing.row_offset import find_offset, from_later_row

_RUN, _FEWEST, _MOST_RUNS = 64, 20, 6  # shots that are compared at once, and how many such runs
_LONGEST_RUN = 2**20  # samples
_REACH = 40.0  # seconds either way: past the 18 s of GPS and the 37 s of TAI
_MOST_TILES = 45  # stretches of that reach that are searched either way, besides the time zones
ZONES = 1800.0 * np.array(sorted(range(-28, 29), key=lambda half: (half % 2, abs(half))))
_LEAPS = (0, 18, -18, 37, -37, 19, -19)  # between UTC, GPS and TAI
_LEAST_SHIFT, _LEAST_DRIFT = 0.1, 0.03  # seconds; gun delays, wavelets and tides explain less
_AMONG_MANY = 7.0  # standard errors that the best of many trials must reach
_HINT = 3.0  # standard errors at which a peak counts if it lies at a usual shift
_SLOWEST, _DEEPEST = 300.0, 5.0  # m/s of ground roll, and seconds down through the deepest water


class ReceiverRecord(NamedTuple):
    """One receiver's continuous record."""

    record: Samples
    start: float = 0.0  # the time of its first sample, on the clock of the listed times
    position: complex = complex("nan")  # x + iy in metres


class Finding(NamedTuple):
    """What one record says of the listed times.

    Attributes:
        kind: "agrees", or "likely" on weak evidence; "shift", "drift" or "rows" for a fault; "incoherent"
            if the shots line up at no shift; "untested" if they are too few or too regular to tell.
        shift: Seconds to add to the listed times; under a drift, to the first of `between`.
        exact: False if `shift` only brings the first arrivals to the start of the traces.
        drift: Seconds more to add to the last of `between`.
        between: Indices of two shots.
        rows: Each shot is listed with the time of the one fired this many later.
        certain: False on weak evidence, or if a receiver `misplaced` by some metres explains `rows` as well.
    """

    kind: Literal["agrees", "likely", "shift", "drift", "rows", "incoherent", "untested"]
    shift: float = 0.0
    exact: bool = True
    drift: float = 0.0
    between: tuple[int, int] = (0, 0)
    rows: int = 0
    certain: bool = True
    misplaced: float = 0.0

    @property
    def faulty(self) -> bool:
        return self.kind in ("shift", "drift", "rows")


def check_clock(
    receivers: Sequence[ReceiverRecord],
    times: Array,
    dt: float,
    length: float,
    positions: Array | None = None,
) -> list[Finding]:
    """A finding for each receiver. Where the times are right, a few minutes of each record are read.

    Args:
        times: Listed firing times, NaN where not fired, with each source's shots in their order.
        length: Seconds that a shot lasts.
        positions: Of the shots, as x + iy in metres. Without them, a shift shows only if it moves the
            first arrivals out of the traces.
    """
    points = np.full(len(times), complex("nan")) if positions is None else positions
    trials = [_Trial(receiver, times, dt, length, points) for receiver in receivers]
    findings = [trial.finding(0.0) for trial in trials]
    if any((finding.faulty and finding.certain) or finding.kind == "agrees" for finding in findings):
        return findings
    lost = [] if all(finding.kind == "likely" for finding in findings) else trials[:2]
    if (lag := next((lag for trial in lost for lag in trial.distant_lags()), None)) is not None:
        return [trial.finding(lag) for trial in trials]
    # Where shots are fired in random order, neighbours line up only under their own positions.
    if findings and findings[0].kind != "untested" and np.isfinite(points).all():

        def relabelled(by: int) -> _Trial:
            moved = from_later_row(points, by, trials[0].fired, repeat=True)
            return _Trial(receivers[0], times, dt, length, moved)

        if by := find_offset(
            lambda by: relabelled(by).strength(), max(_AMONG_MANY, 1.5 * trials[0].strength())
        ):
            better = relabelled(by).finding(0.0)
            if better.kind in ("agrees", "rows") and by + better.rows:
                return [Finding("rows", rows=by + better.rows)] * len(findings)
    return findings


class _Trial:
    """One record and the shots that it should hold."""

    def __init__(
        self, receiver: ReceiverRecord, times: Array, dt: float, length: float, points: Array
    ) -> None:
        self.record, self.dt, self.length = receiver.record, dt, length
        self.times, self.points, self.offsets = times - receiver.start, points, points - receiver.position
        self.fired = in_order(times)

    def finding(self, lag: float) -> Finding:
        """From the peaks around `lag`."""
        runs = self._runs(self._heard(lag))
        found: list[tuple[Array, CoherencePeak]] = []
        in_place = regular = 0
        hints = []
        for run in runs:
            if peak := self._peak(run, lag, found[0][1].pairing if found else None):
                found += [(run, peak)] * peak.clear
                in_place += abs(peak.onset - lag) < self.length
                regular += peak.regular or peak.significant
                if peak.strength > _HINT and not peak.regular:
                    hints.append(_usual_shift(peak.onset, self.length, peak.period))
        if not found:
            if runs and 2 * in_place >= len(runs):
                return Finding("likely")
            if any(hints) and 2 * hints.count(usual := max(filter(None, hints), key=hints.count)) > len(runs):
                return Finding("shift", usual, certain=False)
            telling = 2 * regular < len(runs) and len(runs[0]) >= 2 * _FEWEST
            return Finding("incoherent" if telling else "untested")
        finding = self._judged(sorted(found, key=lambda pair: self.times[pair[0]].min()))
        return Finding("likely") if finding.kind == "agrees" and 2 * len(found) < len(runs) else finding

    def strength(self) -> float:
        """How coherent the nearest run is at the listed times."""
        peaks = [self._peak(run, 0.0, None, reach=0) for run in self._runs(self._heard(0.0))[:1]]
        return peaks[0].strength if peaks and peaks[0] else 0.0

    def distant_lags(self) -> Iterator[float]:
        """Lags beyond the usual reach at which the shots are coherent: time zones first."""
        span, step = len(self.record) * self.dt, 2 * _REACH
        for lag in ZONES[1:].tolist():
            yield from self._onsets(self._heard(lag), lag)
        if len(self.fired):
            middle = float(np.median(self.times[self.fired]))
            nearest = round(float(np.clip(0, -middle, span - middle)) / step)
            for tile in sorted(range(-_MOST_TILES, _MOST_TILES + 1), key=abs):
                lag = step * (nearest + tile)
                yield from self._onsets(self._heard(lag, _REACH), lag) if lag else ()

    def _onsets(self, shots: Array, lag: float) -> Iterator[float]:
        for run in self._runs(shots)[:1]:
            peak = self._peak(run, lag, None)
            if peak and peak.clear and peak.strength > _AMONG_MANY:
                yield peak.onset

    def _heard(self, lag: float, margin: float = 0.0) -> Array:
        times = self.times[self.fired] + lag
        return self.fired[(times > -_REACH - margin) & (times < len(self.record) * self.dt + _REACH + margin)]

    def _runs(self, shots: Array) -> list[Array]:
        """Runs of successive shots: the one nearest to the receiver, then others from first to last."""
        if len(shots) < _FEWEST:
            return []
        distances = np.nan_to_num(np.abs(self.offsets[shots]), nan=np.inf)
        nearest = int(distances.argmin()) if np.isfinite(distances).any() else len(shots) // 2
        spare = max(len(shots) - _RUN, 0)
        central = min(max(nearest - _RUN // 2, 0), spare)
        others = np.linspace(0, spare, min(len(shots) // _RUN + 1, _MOST_RUNS - 1)).astype(int)
        runs = []
        for first in (central, *others[np.abs(others - central) > _RUN // 4]):
            run = shots[first : first + _RUN]
            apart = np.abs(self.times[run] - self.times[run[len(run) // 2]])
            runs.append(np.sort(run[apart < _LONGEST_RUN * self.dt / 2]))
        return [run for run in runs if len(run) >= _FEWEST]

    def _peak(self, run: Array, lag: float, only: int | None, reach: float = _REACH) -> CoherencePeak | None:
        pairings = _pairings(self.points[run], np.abs(self.offsets[run]), self.times[run], self.length)
        chosen = pairings if only is None else [pairings[only % len(pairings)]]
        reach += 2 * self.length
        return find_peak(
            self.record, self.dt, self.times[run], self.length, (lag - reach, lag + reach), chosen
        )

    def _judged(self, found: list[tuple[Array, CoherencePeak]]) -> Finding:
        runs, peaks = zip(*found, strict=True)
        shots, rows = np.unique(np.concatenate(runs), return_index=True)
        period = float(np.median([peak.period for peak in peaks]))
        onsets, early = np.array([peak.onset for peak in peaks]), np.array([peak.early for peak in peaks])
        outside = bool(early.any() or onsets.min() > 0.9 * self.length)
        usual = _usual_shift(float(onsets.min()), self.length, period)

        fit, mislabelled = self._moveout(shots, np.concatenate([h.arrivals for h in peaks])[rows], period)
        if fit and fit.drift:
            first, last = shots[np.argsort(self.times[shots])[[0, -1]]].tolist()
            return Finding("drift", fit.shift - fit.drift / 2, drift=fit.drift, between=(first, last))
        if fit and (fit.in_water or fit.shift_error < max(0.03, period / 2)):
            # Reflections are shifted hyperbolas, by under 0.4 of their time; refractions have no round apex.
            unlike_rock = fit.apex > period and not 0 < fit.shift < 0.4 * (fit.shift + fit.apex)
            beyond = abs(fit.shift) > max(_LEAST_SHIFT, 2 * period, 6 * fit.shift_error)
            if (fit.in_water or not usual) if outside else (beyond and (fit.in_water or unlike_rock)):
                whole = round(fit.shift)
                near = whole and abs(fit.shift - whole) < 3 * fit.shift_error + period
                return Finding("shift", whole if near else fit.shift)

        travel = np.array([np.abs(self.offsets[run]).min() for run in runs]) / _SLOWEST
        if not outside and not (onsets > self.length + _DEEPEST + travel).any():
            return mislabelled or Finding("agrees")
        if np.ptp(onsets) > self.length + np.nan_to_num(travel).max() and not usual:
            a, b = sorted((int(onsets.argmin()), int(onsets.argmax())))
            between = int(runs[a][len(runs[a]) // 2]), int(runs[b][len(runs[b]) // 2])
            return Finding("drift", onsets[a], False, onsets[b] - onsets[a], between)
        return Finding("shift", usual) if usual else Finding("shift", onsets.min() - period, exact=False)

    def _moveout(self, shots: Array, arrivals: Array, period: float) -> tuple[Moveout | None, Finding | None]:
        """A hyperbola that fits closely, and a finding if it took the positions of other rows."""
        times = self.times[shots]
        if not np.isfinite(self.offsets[shots]).all() or not _passes_by(self.offsets[shots]):
            return None, None
        fit = fit_moveout(self.offsets[shots], times, arrivals, period, drifting=True)
        if fit.close and abs(fit.drift) > max(_LEAST_DRIFT, period, 8 * fit.drift_error):
            return fit, None
        fit = fit_moveout(self.offsets[shots], times, arrivals, period)
        path = self.points[self.fired]  # on which sources may take turns
        step = min(float(np.nanmedian(np.abs(path[k:] - path[:-k]))) or np.inf for k in range(1, 5))
        if fit.close and fit.misplaced < 0.6 * step:
            return fit, None
        fits: dict[int, Moveout] = {}

        def closeness(by: int) -> float:
            offsets = from_later_row(self.offsets, by, self.fired, repeat=True)[shots]
            if not np.isfinite(offsets).all():
                return -np.inf
            fits[by] = other = fit_moveout(offsets, times, arrivals, period)
            return -other.scatter if other.close and other.misplaced < 0.25 * step else -np.inf

        if by := find_offset(closeness, above=-np.inf):
            alike = fit.close and fits[by].scatter < 1.5 * fit.scatter + period / 50
            certain = fit.scatter > 3 * fits[by].scatter + period / 20 or (
                alike and self._ends_show(by, period)
            )
            if certain or (alike and fits[by].in_water):  # a dip moves a reflection's apex too
                return fits[by], Finding("rows", rows=by, certain=certain, misplaced=fit.misplaced)
        return fit if fit.close else None, None

    def _ends_show(self, by: int, period: float) -> bool:
        """Whether the shots that such a table leaves over were fired beyond its end, or are listed there."""
        fired = self.fired if by > 0 else self.fired[::-1]
        steps = np.abs(np.diff(self.points[fired]))
        if steps[abs(by) - 1] > 10 * np.median(steps):
            return True
        last, wait = self.times[fired[0]], np.median(np.abs(np.diff(self.times[fired])))
        before, n = round(2 * wait / self.dt), round(self.length / self.dt)
        size = np.abs(padded(self.record, round(last / self.dt) - before, round(last / self.dt) + n + before))
        peak = size[before : before + n].max()
        own, gap = before + int(np.argmax(size[before:] > 0.6 * peak)), round(3 * period / self.dt)
        # A shot is silent before its first arrival, but not after it.
        if by > 0:
            return bool(size[: max(own - gap, 1)].max() > 0.5 * peak)
        return bool(size[own + gap :].max(initial=0) > 0.85 * size[own : own + gap].max())


def _pairings(points: Array, distances: Array, times: Array, length: float) -> list[Array]:
    """Ways to pair shots that may be alike: in turn, for each number of sources, and by position."""
    index = np.arange(len(times))
    placed = bool(np.isfinite(points).all())
    pairings = [np.array([index[:-step], index[step:]]) for step in range(1, 4 if placed else 7)]
    if placed:
        apart = np.abs(points - points[:, None]) + np.where(index <= index[:, None], np.inf, 0)
        pairings.append(np.array([index[:-1], apart.argmin(axis=1)[:-1]]))
        by_offset = np.argsort(distances, kind="stable")
        pairings.append(np.array([by_offset[:-1], by_offset[1:]]))
    # Shots fired together are alike at every lag.
    kept = [pairs[:, np.abs(times[pairs[0]] - times[pairs[1]]) > length / 16] for pairs in pairings]
    return [new if new.size else old for new, old in zip(kept, pairings, strict=True)]


def _passes_by(offsets: Array) -> bool:
    """Whether shots lie on both sides of the receiver. On one side, a wrong position looks like a shift."""
    far = offsets[np.abs(offsets).argmax()]
    return bool(far != 0 and (offsets / far).real.min() < -0.2)


def _usual_shift(onset: float, length: float, period: float) -> float:
    """A time zone or leap seconds that would leave the first arrivals a likely travel time; else zero."""
    usual = (ZONES[:, None] + _LEAPS).ravel()[1:]
    travel = onset + 2 * period - usual
    likely = (travel > 0) & (travel < min(0.6 * length, _DEEPEST))
    return float(usual[likely][0]) if likely.any() else 0.0
