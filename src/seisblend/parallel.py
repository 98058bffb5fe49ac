"""The one place that starts threads. Kernels release the GIL, so plain threads use all cores."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, TypeVar

from seisblend.allocation import available_cores
from seisblend.arrays import count

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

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

    with _serial_blas():
        helpers = [in_background(work) for _ in range(workers - 1)]
        try:
            copy_context().run(work)
        finally:
            wait(helpers)
    for helper in helpers:
        helper.result()
    return outcomes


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
