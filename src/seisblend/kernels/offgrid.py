"""Give back what was taken from traces that lie off their cells' centres, and work out what to take next."""

from seisblend.arrays import Array
from seisblend.kernels.jit import bare_kernel
from seisblend.kernels.turns import await_turn, end_turn

CHUNK = 128  # samples of every trace at a time, so that the neighbours stay in cache


@bare_kernel
def restore_and_learn(
    traces: Array,
    correction: Array,
    starts: Array,
    columns: Array,
    weights: Array,
    kept: float,
    first: int,
    before: Array,
) -> None:
    """At once, traces += correction and correction ← kept · correction + M traces.

    Row k of M is `weights` at `columns`, from `starts[k]` to `starts[k + 1]`: a multiple of four entries.
    This does the `CHUNK` samples from `first` on, and `before` is scratch for those of every trace.
    """
    end_turn()
    n = min(CHUNK, traces.shape[1] - first)
    for k in range(len(traces)):
        trace, copy = traces[k, first:], before[k]
        for i in range(n):
            copy[i] = trace[i]
    for k in range(len(traces)):
        trace, own = traces[k, first:], correction[k, first:]
        for i in range(n):
            trace[i] += own[i]
            own[i] *= kept
        for j in range(starts[k], starts[k + 1], 4):
            a, b, c, d = weights[j], weights[j + 1], weights[j + 2], weights[j + 3]
            p, q = before[columns[j]], before[columns[j + 1]]
            r, s = before[columns[j + 2]], before[columns[j + 3]]
            for i in range(n):
                own[i] += a * p[i] + b * q[i] + c * r[i] + d * s[i]
    await_turn()
