"""How every kernel is compiled."""

import logging
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from seisblend.kernels.cache import cache_for
from seisblend.kernels.compilers import BareCompiler, PieceCompiler

# No "nnan" or "ninf": a NaN must stay a NaN, so that the loop can see a method diverge.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "no_cfunc_wrapper": True,
}


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile `function` on first use, free of the GIL, and keep the machine code on disk."""
    compiled = numba.njit(**_OPTIONS, **options)(function)
    compiled._cache = cache_for(function)  # what cache=True does, with Numba's own class
    return compiled


def bare_kernel(function: Callable[..., Any]) -> Any:
    """A `kernel` that cannot allocate. It counts no references, and compiles in half the time."""
    return kernel(function, _nrt=False, pipeline_class=BareCompiler)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a piece of a kernel, to be merged into its callers."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "pipeline_class": PieceCompiler}
    return numba.njit(**_OPTIONS, **options)(function)


class _CompileNotice(event.Listener):
    """Logs once that the wait is compilation and not a hang."""

    told = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.told and module.startswith("seisblend."):
            self.told = True
            logging.getLogger("seisblend").info("Compiling kernels for this machine; later runs reuse them.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
