import gc
import re

import numba
import numpy as np
import pytest

from seisblend.kernels.compilers import BareCompiler
from seisblend.kernels.jit import inline
from seisblend.kernels.lanes import load, store


@inline
def _twice(values, at):
    return load(values, at) + load(values, at)


def _doubling(values):
    for at in range(0, len(values), 8):
        store(values, at, _twice(values, at))


def bare(function):
    """Not cached, as cached code cannot be inspected."""
    return numba.njit(_nrt=False, pipeline_class=BareCompiler)(function)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_pieces_are_merged_into_a_kernel_with_an_aligned_stack(dtype):
    kernel, values = bare(_doubling), np.arange(24, dtype=dtype)
    kernel(values)
    assert values.tolist() == list(range(0, 48, 2))
    code = kernel.inspect_llvm(kernel.signatures[0])
    assert "alignstack=32" in code and not re.search(r"call .*_twice", code)


def test_garbage_is_collected_again_after_a_failure():
    with pytest.raises(numba.TypingError):
        bare(lambda values: values.no_such_thing)(np.ones(1))
    assert gc.isenabled()
