"""Where a receiver's combed traces were cut, if that was on its own samples and not at the firing times."""

import numpy as np

from seisblend.arrays import Array

_LEAST_OVERLAP = 8  # samples
_COPY, _FAIR_COPY = 1e-5, 1e-2  # misfits: of rounding, and of coarse integers
_MOST_MISSES = 6  # pairs in a row that are copies at no lag, after which none is expected to be


def own_cuts(traces: Array, sound: Array, cuts: Array, slips: Array, dt: float) -> Array:
    """The cuts of a node that may sample out of phase with the one on which `cuts` were measured.

    Each trace is taken to begin at the node's sample nearest to `cuts - slips`. Only `sound` ones count.
    """
    order = np.flatnonzero(sound)[np.argsort(cuts[sound], kind="stable")]
    lags = np.diff(cuts[order]) / dt
    overlap = lags < traces.shape[1] - _LEAST_OVERLAP
    if not slips.any() and not _alike(np.round(lags)[overlap], lags[overlap]):  # they were interpolated
        return cuts
    found = own_lags(traces, order, np.round(lags))
    if _alike(found[overlap], lags[overlap]):
        return cuts
    meant = (cuts - slips) / dt
    own = _nearest_samples(found, overlap, meant[order])
    everywhere = own[0] + np.round(meant - own[0])
    everywhere[order] = own
    return everywhere * dt


def own_lags(traces: Array, order: Array, lags: Array) -> Array:
    """Whole `lags` along `order`, each moved by a sample or two where only that makes the traces copies."""
    found, misses = lags.copy(), 0
    for k in np.flatnonzero(lags < traces.shape[1] - _LEAST_OVERLAP).tolist():
        one, other, lag = traces[order[k]], traces[order[k + 1]], int(lags[k])
        if (stated := _misfit(one, other, lag)) > _COPY:
            misfit, best = min((_misfit(one, other, lag + by), lag + by) for by in (-2, -1, 1, 2))
            found[k] = best if misfit < min(_FAIR_COPY, stated / 100) else lag
        misses = 0 if stated <= _COPY or found[k] != lag else misses + 1
        if misses > _MOST_MISSES:
            break
    return found


def _alike(lags: Array, others: Array) -> bool:
    return bool(np.abs(lags - others).max(initial=0) < 1e-3)


def _nearest_samples(lags: Array, overlap: Array, meant: Array) -> Array:
    """Samples of one clock, `lags` apart where they `overlap`, that lie evenly about the rising `meant`."""
    cuts = np.round(np.round(meant, 4))
    if _alike(np.diff(cuts)[overlap], lags[overlap]):  # a recorder on the table's clock leaves no doubt
        return cuts
    chained = np.append(0, np.cumsum(lags))
    runs = np.split(meant - chained, np.flatnonzero(~overlap) + 1)
    middles = np.array(
        [run.min() + np.ptp(run) / 2 if np.ptp(run) < 0.999 else np.median(run) for run in runs]
    )
    sizes = [len(run) for run in runs]
    phase = middles[np.argmax(sizes)]
    return chained + np.repeat(phase + np.round(middles - phase), sizes)


def _misfit(one: Array, other: Array, lag: int) -> float:
    if lag < 0:
        return _misfit(other, one, -lag)
    a, b = one[lag:], other[: len(other) - lag]
    if np.array_equal(a, b):
        return 0.0
    a, b = a.astype(float), b.astype(float)
    with np.errstate(invalid="ignore", over="ignore"):
        return float(np.nan_to_num(np.square(a - b).sum() / (a @ a + b @ b), nan=1.0))
