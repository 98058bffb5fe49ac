"""Take the output from wherever its checkpoint stands to its final name."""

import errno
import logging
from collections.abc import Iterator
from contextlib import contextmanager

from seisblend.errors import InputError, Progress, SeisblendError, warn
from seisblend.jobs.checkpoint import Checkpoint
from seisblend.jobs.identity import job_identity, stamp
from seisblend.jobs.outcome import GatherOutcome
from seisblend.jobs.outputs import Outputs
from seisblend.jobs.plan import make_plan
from seisblend.jobs.runner import Runner
from seisblend.jobs.work import Work

_MOST_NAMED = 10  # failures that get a warning as they happen
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_log = logging.getLogger("seisblend")


class Production:
    """One attempt at the output. The checkpoint must be held."""

    def __init__(
        self, work: Work, outputs: Outputs, checkpoint: Checkpoint, progress: Progress | None
    ) -> None:
        self._work, self._outputs, self._checkpoint, self._progress = work, outputs, checkpoint, progress
        self._identity = job_identity(work.survey, work.method, work.spacing, work.cutting_budget)
        self._output = work.output(outputs.traces, checkpoint.traces)
        self._done = sum(1 / gather.n_pieces for gather in checkpoint.done.values())
        self._shown = 0.0
        self._named = 0

    def complete(self, runner: Runner, budget: int) -> None:
        self._checkpoint.require(self._identity)
        if self._checkpoint.published():
            return
        self._check_outputs()
        self._checkpoint.check_traces(self._output.size)
        with self._interruption_explained():
            self._start()
            self._solve(runner, budget)
            self._publish()
        self._show(len(self._work.survey))

    def _start(self) -> None:
        checkpoint = self._checkpoint
        if checkpoint.budget is None:
            self._output.start()
            checkpoint.begin(self._identity, self._work.budget)
        else:
            _log.info(f"Resuming from {checkpoint.folder}: {self._state()}.")

    def _solve(self, runner: Runner, budget: int) -> None:
        work, checkpoint = self._work, self._checkpoint
        runner.share(work.survey.paths, checkpoint.traces)
        plan = make_plan(
            max(1, len(work.remaining(checkpoint.done))),
            work.task_bytes,
            work.method,
            budget=budget,
            threads=runner.threads,
            workers=runner.workers,
        )
        self._step([], 0.0)
        runner.run(work.tasks(checkpoint.done, plan, self._output, checkpoint.traces), plan, self._step)

    def _step(self, finished: list[GatherOutcome], under_way: float) -> None:
        if finished:
            self._checkpoint.add(finished)
        for gather in finished:
            self._done += 1 / gather.n_pieces
            if gather.failure is not None and self._named < _MOST_NAMED:
                self._named += 1
                warn(f"Gather {gather.index} ({gather.name}) failed: {gather.failure}")
        # 100% is kept for the moment when the output is there.
        self._show(min(self._done + under_way, 0.994 * len(self._work.survey)))

    def _show(self, done: float) -> None:
        self._shown = max(self._shown, done)
        if self._progress is not None:
            self._progress(self._shown, len(self._work.survey))

    def _publish(self) -> None:
        survey, checkpoint = self._work.survey, self._checkpoint
        outcomes = list(checkpoint.done.values())
        if all(gather.failure is not None for gather in outcomes):
            checkpoint.discard()
            raise SeisblendError(f"Every gather failed, so nothing is written. {outcomes[0].failure}")
        for path, before in zip(survey.paths, self._identity["inputs"], strict=False):
            if stamp(path) != before:
                checkpoint.discard()
                raise InputError(f"{path} changed during the run. Run again once it is complete.")
        self._output.finish()
        self._check_outputs()  # a file may have appeared meanwhile
        checkpoint.publish()

    def _check_outputs(self) -> None:
        self._outputs.check(self._work.survey.inputs, with_times=self._work.survey.recovered_times)

    @contextmanager
    def _interruption_explained(self) -> Iterator[None]:
        checkpoint = self._checkpoint
        try:
            yield
        except BaseException as error:
            if checkpoint.done:
                _log.info(
                    f"Stopped: {self._state()}, in {checkpoint.folder}. The same command goes on from there."
                )
            else:
                checkpoint.discard()
            if isinstance(error, OSError) and error.errno in _DISK_FULL:
                raise SeisblendError(
                    f"{checkpoint.output}: {error.strerror}. Make room and run again."
                ) from None
            raise

    def _state(self) -> str:
        work, done = self._work, self._checkpoint.done
        state = f"{len(work.survey) - len(work.remaining(done))} of {len(work.survey)} gathers are done"
        return state if work.cutting_budget is None else f"{state} ({len(done)} pieces)"
