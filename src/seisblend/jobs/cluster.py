"""Run tasks on Dask workers that share the file system. No samples pass through Dask."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from seisblend.errors import InputError, SeisblendError, warn
from seisblend.jobs.identity import stamp
from seisblend.jobs.outcome import GatherOutcome
from seisblend.jobs.parts import Part
from seisblend.jobs.plan import LANES, Plan
from seisblend.jobs.runner import TICK, Runner, Step
from seisblend.jobs.solving import Task
from seisblend.jobs.worker import Done, answer, complaint, deblend_batch, limits
from seisblend.parallel import in_background
from seisblend.survey.index.scan import each, in_shares
from seisblend.survey.writing.output import Output
from seisblend.version import __version__

try:
    import dask
    import distributed
except ImportError:
    raise InputError(
        "--scheduler needs Dask. Install seisblend with its extra: pip install '.[cluster]'"
    ) from None

CONNECT_SECONDS = 5.0
PATIENCE_SECONDS = 60.0  # with no worker at all
_ROLL_CALL_SECONDS = 1.0  # between looks for workers that have joined
_SHARES = 2  # of a scan, for each thread of each worker

_log = logging.getLogger("seisblend")


class _Sent(NamedTuple):
    worker: str  # that the task was meant for
    outputs: dict[str, Output]


class Cluster(Runner):
    """Workers may join and leave. The plan is made for the smallest of those present at the start."""

    def __init__(self, address: str, threads: int | None) -> None:
        self.address = address
        self._checked: set[str] = set()
        self._client = _connect(address)
        try:
            with self._faults_explained():
                self._check_scheduler()
                # An adaptive cluster starts a worker only for a task, and keeps one only for a result.
                self._demand = self._client.submit(int, pure=False)
                while not (offers := self._ask(limits, self._present_workers()).values()):
                    time.sleep(TICK)  # they left before they could answer
        except BaseException:
            self.close()
            raise
        most, cores, self.budget = map(min, zip(*offers, strict=True))
        self.workers, self.threads = len(offers), min(threads or cores, most)

    def spread(
        self, function: Callable[[Any], Any], items: Sequence[Any], inputs: Sequence[Path]
    ) -> list[Any]:
        self._check_workers_for(inputs, None)
        shares = in_shares(items, _SHARES * self.workers * self.threads)
        with _large_tasks(), self._faults_explained():
            futures = [self._client.submit(partial(each, function, share), pure=False) for share in shares]
        while not all(future.done() for future in futures):
            with self._faults_explained():
                self._checked_workers()
            _finished([future for future in futures if not future.done()])
        return [outcome for future in futures for outcome in self._result(future)]

    def share(self, inputs: Sequence[Path], parts: Path) -> None:
        parts.mkdir()
        self._parts = parts
        self._check_workers_for(inputs, parts)

    def run(self, tasks: Iterator[Task], plan: Plan, step: Step) -> None:
        running: dict[Any, _Sent] = {}
        with _large_tasks():
            while True:
                with self._faults_explained():
                    for worker, task in zip(self._free_lanes(running), tasks, strict=False):
                        running[self._submit(task, plan, worker)] = _Sent(worker, task.outputs)
                if not running:
                    return
                step([], 0.0)
                for future in _finished(running):
                    step(_joined(self._result(future), running.pop(future).outputs), 0.0)

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=CONNECT_SECONDS)

    def _check_scheduler(self) -> None:
        """It unpacks every task, so it needs seisblend as the workers do."""
        try:
            self._client.run_on_scheduler(answer, bool, __version__)
        except OSError:
            raise
        except Exception as error:  # whatever unpickling raises there
            raise InputError(
                f"The scheduler at {self.address} cannot do this job: {error}. Install seisblend "
                f"{__version__} for it, with the same Python and Dask as here."
            ) from None

    def _check_workers_for(self, inputs: Sequence[Path], parts: Path | None) -> None:
        digests = {path.absolute(): stamp(path)["sha256"] for path in inputs}
        self._file_check = partial(complaint, digests, parts)
        self._checked.clear()
        with self._faults_explained():
            self._checked_workers()

    def _free_lanes(self, running: dict[Any, _Sent]) -> list[str]:
        """A worker's address for each further task that it may have, the idlest first."""
        load, workers = Counter(sent.worker for sent in running.values()), self._checked_workers()
        return [worker for lane in range(LANES) for worker in workers if load[worker] <= lane]

    def _submit(self, task: Task, plan: Plan, worker: str) -> Any:
        # The worker writes to parts of its own, so the writers, which may be large, stay here.
        outputs = {kind: replace(output, writer=Part(self._parts)) for kind, output in task.outputs.items()}
        task = replace(task, outputs=outputs)
        # Dask counts a task as one thread, and would pile them on a worker that has many.
        work = partial(deblend_batch, task, plan, self._parts)
        return self._client.submit(work, pure=False, workers=[worker], allow_other_workers=True)

    def _result(self, future: Any) -> Any:
        if future.status == "error":  # raised by the task, so a full disk is not taken for a lost scheduler
            error = future.exception()
            if missing := next((e for e in (error, error.__cause__) if isinstance(e, ImportError)), None):
                raise InputError(
                    f"The cluster cannot import the method ({missing}). Install its package for the "
                    "scheduler and every worker, or start them with its folder on PYTHONPATH."
                )
            if not isinstance(error, distributed.KilledWorker):
                raise error
            raise SeisblendError(
                "One batch has killed several workers in turn. See their logs; "
                "if they ran out of memory, give them more or lower --memory."
            )
        with self._faults_explained():
            return future.result()

    def _checked_workers(self) -> list[str]:
        """The workers now present. Each newcomer is asked whether it sees the files."""
        workers = self._present_workers()
        if new := [worker for worker in workers if worker not in self._checked]:
            for worker, fault in self._ask(self._file_check, new).items():
                if fault is not None:
                    raise InputError(
                        f"The worker at {worker} {fault}. Put the inputs and the output on a "
                        "file system that every worker has at the same path."
                    )
            self._checked.update(new)
        return workers

    def _present_workers(self) -> list[str]:
        if workers := self._client.nthreads():
            return sorted(workers)
        _log.info(f"The scheduler at {self.address} has no workers; waiting up to {PATIENCE_SECONDS:g} s.")
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (workers := self._client.nthreads()):
            if time.monotonic() > deadline:
                raise SeisblendError(
                    f"The scheduler at {self.address} has no workers. Start some: dask worker {self.address}"
                )
            time.sleep(TICK)
        return sorted(workers)

    def _ask(self, question: Any, workers: list[str]) -> dict[str, Any]:
        """Each worker's answer. One that died meanwhile is left out."""
        replies = self._client.run(answer, question, __version__, workers=workers, on_error="return")
        for worker, reply in replies.items():
            if isinstance(reply, Exception) and not isinstance(reply, OSError):
                raise InputError(
                    f"The worker at {worker} cannot do this job: {reply}. "
                    f"Install seisblend {__version__} for every worker."
                )
        return {worker: reply for worker, reply in replies.items() if not isinstance(reply, OSError)}

    @contextmanager
    def _faults_explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, CancelledError, RuntimeError) as error:
            raise SeisblendError(f"Lost the scheduler at {self.address} ({error}). Start it again.") from None


def _joined(done: Done, outputs: dict[str, Output]) -> list[GatherOutcome]:
    """A task's outcomes, once this process alone has put its traces into the outputs."""
    for doubt in done.doubts:
        warn(doubt)
    for kind, (part, size) in done.parts.items():
        part.join(size, outputs[kind].writer)
    return done.outcomes


def _large_tasks() -> Any:
    return dask.config.set({"distributed.admin.large-graph-warning-threshold": "1GB"})


def _connect(address: str) -> Any:
    try:
        # A client that fails to start hangs on its way out, so ask first. The caller may have an event loop.
        kind, version = in_background(asyncio.run, _who_answers(address)).result()
        if kind != "Scheduler":
            raise ValueError(f"it is a {kind}")
    except Exception as error:  # Dask has many ways to say this
        cause = str(error.__cause__ or error).rpartition(": ")[-1] or "timed out"
        raise InputError(
            f"No Dask scheduler answers at {address} ({cause}). Check that it is running, "
            "its address (as in tcp://host:8786), and for tls:// the certificates."
        ) from None
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise InputError(
            f"The scheduler at {address} answers, but turns this client away ({error}). It has Dask "
            f"{version}, and this is {distributed.__version__}: install the same version for both."
        ) from None


async def _who_answers(address: str) -> tuple[str, str]:
    """What kind of server it is, and its version of Dask."""
    security = distributed.Security().get_connection_args("client")
    async with distributed.rpc(address, timeout=CONNECT_SECONDS, connection_args=security) as server:
        async with asyncio.timeout(2 * CONNECT_SECONDS):
            kind = (await server.identity())["type"]
            versions = await server.versions() if kind == "Scheduler" else {}
    return kind, versions.get("packages", {}).get("distributed", "of an unknown version")


def _finished(futures: Collection[Any]) -> list[Any]:
    """Those that are done, after waiting a little for one."""
    deadline = time.monotonic() + _ROLL_CALL_SECONDS
    while not (done := [future for future in futures if future.done()]) and time.monotonic() < deadline:
        time.sleep(TICK / 4)
    return done
