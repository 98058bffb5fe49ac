"""Put patches of traces together again."""

from seisblend.arrays import Array
from seisblend.kernels.jit import kernel


@kernel
def add_cells(cells: Array, trace: Array, weight: Array, slices: Array) -> None:
    """slices[:, trace[i]] += weight[i] · cells[:, i]"""
    for row in range(len(cells)):
        for i in range(len(trace)):
            slices[row, trace[i]] += weight[i] * cells[row, i]
