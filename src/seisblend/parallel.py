"""The one place that starts threads. Kernels release the GIL, so plain threads use all cores."""

import ctypes
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from seisblend.allocation import available_cores
from seisblend.arrays import Array, count

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_VALUES_A_TASK = 2**19  # with fewer, a thread takes about as long to wake as to do its share
_STEPS_A_FORMULA = 4  # passes that NumPy makes over the values, as a rule

in_python = ctypes.c_int32(0)  # whether a thread has its turn at the GIL: see `kernels/turns.py`
_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)
_blas_lock = threading.Lock()
_blas_holders = 0
_blas_limiter: Any = None


def thread_count() -> int:
    """Threads that the calling code may use."""
    return _limit.get() or available_cores()


@contextmanager
def limit_threads(threads: int | None) -> Iterator[None]:
    """Use at most `threads` threads inside the block; None keeps the present limit.

    BLAS runs on one thread meanwhile: work is shared out by `parallel_map`, so that
    results do not depend on the number of threads.
    """
    token = _limit.set(_limit.get() if threads is None else count(threads, "threads"))
    try:
        with _serial_blas():
            yield
    finally:
        _limit.reset(token)


def parallel_map(function: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """`[function(item) for item in items]` on the allowed threads. Nested calls share them."""
    queue = list(items)
    workers = min(thread_count(), len(queue))
    if workers <= 1:
        return [function(item) for item in queue]
    share = thread_count() // workers
    outcomes: list[Any] = [None] * len(queue)
    indices = iter(range(len(queue)))
    failed = threading.Event()

    def work() -> None:
        _limit.set(share)
        try:
            for index in indices:
                if failed.is_set():
                    return
                outcomes[index] = function(queue[index])
        except BaseException:
            failed.set()
            raise
        finally:
            in_python.value = 0  # this thread is about to sleep

    with _serial_blas():
        helpers = [in_background(work) for _ in range(workers - 1)]
        try:
            copy_context().run(work)
        finally:
            wait(helpers)
    for helper in helpers:
        helper.result()
    return outcomes


def stretches(n: int, values_each: int = 1) -> list[slice]:
    """Cut `n` items into runs that are worth a thread each.

    The sizes alone decide them, so that the number of threads cannot change a result.
    """
    if n * values_each < 2 * _VALUES_A_TASK:
        return [slice(0, n)]
    runs = min(2 ** ((n * values_each // _VALUES_A_TASK).bit_length() - 1), n)
    return [slice(n * k // runs, n * (k + 1) // runs) for k in range(runs)]


def in_stretches(function: Callable[..., Outcome], *arrays: Array, each: int = 0) -> list[Outcome]:
    """`function` of like `stretches` of the first axis of all `arrays`, on the allowed threads.

    `each` is the work for one item, in values, if that is not its size.
    """
    cuts = stretches(len(arrays[0]), each or arrays[0][:1].size)
    if len(cuts) == 1:
        return [function(*arrays)]
    return parallel_runs(lambda some: function(*(array[some] for array in arrays)), cuts)


def elementwise(formula: Callable[..., Array], *arrays: Array) -> Array:
    """`formula(*arrays)` in stretches, on the allowed threads. The others broadcast to the first array."""
    if len(stretches(arrays[0].size, _STEPS_A_FORMULA)) == 1:
        return formula(*arrays)
    flat = [np.broadcast_to(array, arrays[0].shape).reshape(-1) for array in arrays]
    result = np.empty(arrays[0].size, formula(*(array[:1] for array in flat)).dtype)
    in_stretches(lambda out, *some: np.copyto(out, formula(*some)), result, *flat, each=_STEPS_A_FORMULA)
    return result.reshape(arrays[0].shape)


def parallel_runs(function: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """`parallel_map` for even work on one array. Each thread takes a run, which may stay in its cache."""
    if (n := len(items)) < 2 or (threads := min(thread_count(), n)) < 2:
        return [function(item) for item in items]
    runs = [items[n * k // threads : n * (k + 1) // threads] for k in range(threads)]
    return list(chain(*parallel_map(lambda run: [function(item) for item in run], runs)))


def in_background(function: Callable[..., Outcome], *arguments: Any) -> Future[Outcome]:
    """Start `function(*arguments)` on another thread, under the caller's thread limit."""
    return _pool(os.getpid()).submit(copy_context().run, function, *arguments)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    # One pool a process, as threads do not survive a fork. It starts threads only as they are needed.
    return ThreadPoolExecutor(max_workers=1024, thread_name_prefix="seisblend")


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (SciPy brings its own BLAS, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def _serial_blas() -> Iterator[None]:
    # The BLAS limit is process-wide: the first holder sets it and the last one lifts it.
    global _blas_holders, _blas_limiter
    with _blas_lock:
        if _blas_holders == 0:
            _blas_limiter = _blas().limit(limits=1, user_api="blas")
        _blas_holders += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_holders -= 1
            if _blas_holders == 0:
                _blas_limiter.restore_original_limits()
