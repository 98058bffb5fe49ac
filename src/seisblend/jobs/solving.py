"""One task from start to end: read a batch, solve its gathers, write them. The same here and on a cluster."""

import threading
import time
from concurrent.futures import CancelledError, Future, wait
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from seisblend.arrays import Array, energy
from seisblend.errors import SeisblendError
from seisblend.formats.output import sync
from seisblend.jobs.budget import return_free_memory
from seisblend.jobs.outcome import GatherOutcome
from seisblend.jobs.plan import LANES, Plan
from seisblend.methods import Method
from seisblend.methods.noise.bursts import bursts_per_shot
from seisblend.methods.run import Result
from seisblend.parallel import in_background, limit_threads
from seisblend.qc.scores import Numbers, gather_scores
from seisblend.qc.snr import SnrEstimate, estimate_snr
from seisblend.solvers.gradient import Iterate
from seisblend.stacks.summing import Summing
from seisblend.stacks.sums import Terms
from seisblend.survey.batch import Batch
from seisblend.survey.gathers.gather import Gather
from seisblend.survey.writing.output import Output

_LISTENED_TO = 5  # one gather in so many is searched for noise; four components get their turns
_Solved = tuple[Result | None, GatherOutcome]


@dataclass(frozen=True)
class Task:
    """A batch of whole gathers, or one piece of a gather. Doing it twice does no harm."""

    batch: Batch
    method: Method
    spacing: list[float] | None  # None: as the survey's coordinates give it
    outputs: dict[str, Output]  # "shots", and perhaps "noise" and "removed"
    piece: int = 0
    n_pieces: int = 1
    kept: Array | None = None  # the shots that a piece writes; its others only overlap its neighbours
    summing: Summing | None = None  # for the report's stacks and maps


class Solver:
    """Does the tasks of one process within a plan, however many threads hand them in."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._lanes = threading.Semaphore(LANES)
        self._solver_slots = threading.Semaphore(plan.at_once)
        self._queue = threading.Lock()
        self._stopped = threading.Event()
        self._advance: dict[tuple[int, int], float] = {}

    def run(self, task: Task) -> list[GatherOutcome]:
        """Returns once the task's traces are on disk."""
        with self._lanes:
            self._raise_if_stopped()
            gathers = task.batch.read()
            results, outcomes = zip(*self._solve_all(task, gathers), strict=True)
            self._raise_if_stopped()
            for kind, output in task.outputs.items():
                shots = [_traces_of(kind, *pair) for pair in zip(gathers, results, strict=True)]
                task.batch.write(output, gathers, shots, only=task.kept)
                del shots
            del gathers, results
            return_free_memory()
            for output in task.outputs.values():
                sync(output.writer.path)
        for outcome in outcomes:
            self._advance.pop((outcome.index, outcome.piece), None)
        terms = [outcome.terms for outcome in outcomes if outcome.terms is not None]
        joined = Terms.joined(terms) if terms else None  # the first carries those of all, as one
        return [replace(outcome, terms=None if k else joined) for k, outcome in enumerate(outcomes)]

    def advance(self) -> float:
        """How many gathers' worth of the running tasks is solved."""
        return sum(self._advance.copy().values())

    def stop(self) -> None:
        """Make the running tasks give up at their next iteration."""
        self._stopped.set()

    def _solve_all(self, task: Task, gathers: list[Gather]) -> list[_Solved]:
        # A batch takes every solver that falls free until it needs no more. So the batches end in turn,
        # and one is written while the next is solved.
        futures: list[Future[_Solved]] = []
        with self._queue:
            for gather in gathers:
                self._solver_slots.acquire()
                futures.append(in_background(self._attempt, task, gather))
                futures[-1].add_done_callback(lambda _: self._solver_slots.release())
        wait(futures)
        return [future.result() for future in futures]

    def _attempt(self, task: Task, gather: Gather) -> _Solved:
        blank = GatherOutcome(int(gather.index), gather.name, task.piece, task.n_pieces)
        try:
            with limit_threads(self.plan.threads_each):
                return self._solve(task, gather, blank)
        except (CancelledError, MemoryError, OSError):
            raise  # no fault of the gather's: a later run must try it again
        except Exception as error:
            cause = str(error) if isinstance(error, SeisblendError) else f"{type(error).__name__}: {error}"
            return None, replace(blank, failure=cause)

    def _solve(self, task: Task, gather: Gather, blank: GatherOutcome) -> _Solved:
        key = (blank.index, blank.piece)

        def watch(state: Iterate) -> None:
            self._raise_if_stopped()
            self._advance[key] = min(state.iteration / state.iterations, 1) / task.n_pieces

        self._raise_if_stopped()
        record, began = gather.record, time.perf_counter()
        spacing = {} if task.spacing is None else {"spacing": task.spacing}
        result = gather.deblend(method=task.method, callback=watch, **spacing)
        self._advance[key] = 1 / task.n_pieces
        seconds = time.perf_counter() - began
        try:
            scores = _scores(gather, result, task)
        except Exception:  # it costs only the estimate, which the verdict tries again from the files
            scores = {}
        terms = None
        if task.summing is not None:
            with suppress(Exception):  # likewise
                terms = task.summing.terms(gather, result.shots, task.piece, task.kept)
        return result, replace(
            blank,
            seconds=seconds,
            energy=energy(record),
            residual=result.residual,
            misfit=[float(f"{misfit:.4g}") for misfit in result.misfit],
            faults={kind: int(number) for kind, number in gather.faults.items() if number},
            scores=scores,
            terms=terms,
        )

    def _raise_if_stopped(self) -> None:
        if self._stopped.is_set():
            raise CancelledError


def _scores(gather: Gather, result: Result, task: Task) -> Numbers:
    record = gather.record
    # What denoising left out stays in the record, so that the estimate sees what `seisblend qc` would.
    heard = record if result.ghosts is None else record - result.ghosts
    estimate = estimate_snr(
        heard, gather.blending, result.shots, live=gather.live, joint_receivers=gather.joint
    )
    if task.kept is not None:
        estimate = _without_margins(estimate, gather, task.kept)
    scores = gather_scores(record, gather.blending, result.shots, estimate, task.batch.acquisition.n_samples)
    if result.bias is not None:
        scores["bias"], record = energy(result.bias) / (energy(record) or 1), record - result.bias
    if result.noise is not None:
        scores["noise"] = energy(result.noise) / (energy(record) or 1)
    elif gather.index % _LISTENED_TO == 0:
        scores["bursts"] = bursts_per_shot(record, gather.blending, gather.live)
    return scores


def _traces_of(kind: str, gather: Gather, result: Result | None) -> Array | None:
    """What a gather gives the output of this kind, shaped like its shots; None if it failed."""
    if result is None:
        return None
    if kind == "noise":
        return gather.blending.adjoint(result.noise)
    return gather.removed(result.shots) if kind == "removed" else result.shots


def _without_margins(estimate: SnrEstimate, gather: Gather, kept: Array) -> SnrEstimate:
    """Only what a piece writes counts. Its other shots lack neighbours, and come out far worse."""
    written = np.zeros((*gather.blending.times.shape, 1), bool)
    written.flat[gather.cells[np.isin(gather.shots, kept)]] = True
    energies = {
        name: getattr(estimate, name) * written for name in ("signal", "error", "noise", "kept_noise")
    }
    return replace(estimate, **energies)
