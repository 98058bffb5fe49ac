"""Lets threads take turns at the GIL without sleeping.

Between the kernels of one iteration a thread spends microseconds in Python. Another that meets the GIL
then is put to sleep, and a virtual machine can take milliseconds to wake it. So the loop's kernels spin
briefly instead, until the thread in Python has entered its next kernel. The GIL still does the locking.
"""

import ctypes
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic

from seisblend.kernels.jit import inline
from seisblend.parallel import in_python

_SPINS = 3_000_000  # about a millisecond
_SYMBOL, _WORD = "seisblend_in_python", ir.IntType(32)

# Found by name when a kernel is loaded, so that cached machine code holds no address.
binding.add_symbol(_SYMBOL, ctypes.addressof(in_python))


def _flag(builder: Any) -> Any:
    return builder.module.globals.get(_SYMBOL) or ir.GlobalVariable(builder.module, _WORD, _SYMBOL)


@intrinsic
def _read(typing: Any) -> Any:
    return types.int32(), lambda context, builder, *_: builder.load_atomic(_flag(builder), "monotonic", 4)


@intrinsic
def _swap(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.atomic_rmw("xchg", _flag(builder), arguments[0], "monotonic")

    return types.int32(types.int32), emit


@inline
def end_turn() -> None:
    """Call first in a kernel: this thread has left Python."""
    _swap(0)


@inline
def await_turn() -> None:
    """Call last in a kernel: wait a little for any other thread to leave Python."""
    for _ in range(_SPINS):
        if not _read() and not _swap(1):
            return
