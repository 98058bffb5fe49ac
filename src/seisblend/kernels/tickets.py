"""Counters that let threads share one kernel call: each takes the next task until none is left.

A thread waits only for tasks that are under way, so one that comes late, or never, holds nobody up.
"""

import ctypes
import sys
from typing import Any

from llvmlite import binding
from numba import types
from numba.extending import intrinsic

from seisblend.arrays import Array
from seisblend.kernels.jit import bare_kernel, inline
from seisblend.kernels.lanes import emit_address
from seisblend.kernels.turns import await_turn, end_turn

# Places on a board of int64 zeros, a cache line apart.
JOINED, TAKEN, DONE, BOARD = 0, 8, 16, 24
BATCH = 32  # traces in a task
_SPINS_A_YIELD = 50_000
_LINGER = 80_000_000  # spins: about 20 ms

if sys.platform == "win32":
    _system_yield = ctypes.windll.kernel32.SwitchToThread
else:
    _system_yield = ctypes.CDLL(None).sched_yield
binding.add_symbol("seisblend_yield", ctypes.cast(_system_yield, ctypes.c_void_p).value)
_yield_core = types.ExternalFunction("seisblend_yield", types.int32())


@intrinsic
def advance(typing: Any, board: Any, place: Any) -> Any:
    """Add one to a counter, and return its value before."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = emit_address(context, builder, board, *arguments)
        return builder.atomic_rmw("add", address, context.get_constant(types.int64, 1), "acq_rel")

    return types.int64(board, types.intp), emit


@intrinsic
def _peek(typing: Any, board: Any, place: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(emit_address(context, builder, board, *arguments), "acquire", 8)

    return types.int64(board, types.intp), emit


@inline
def await_done(board: Array, tasks: int) -> None:
    """Return once so many tasks are done. It yields now and then, in case their thread needs this core."""
    spins = 0
    while _peek(board, DONE) < tasks:
        spins += 1
        if spins % _SPINS_A_YIELD == 0:
            _yield_core()


@bare_kernel
def changes_soon(counter: Array, seen: int) -> bool:
    """Whether counter[0] moves on from `seen` within a moment."""
    end_turn()
    spins = 0
    while spins < _LINGER and _peek(counter, 0) == seen:
        spins += 1
    await_turn()
    return spins < _LINGER
