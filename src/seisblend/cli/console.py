"""Everything that commands print goes through here. Users' text is never read as markup."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_FIRST_LINE, _LOG_INTERVAL = 1.0, 10.0  # seconds


def say(message: str = "") -> None:
    """A result, on standard output."""
    print(message, flush=True)


def note(message: str) -> None:
    """A remark, warning or error, on standard error."""
    print(message, file=sys.stderr, flush=True)


def duration(seconds: float) -> str:
    """Seconds as people read them."""
    if seconds < 100:
        return f"{seconds:.{2 if seconds < 1 else 1}f} s"
    minutes = round(seconds / 60)
    return f"{minutes} min" if minutes < 100 else f"{minutes // 60} h {minutes % 60} min"


@contextmanager
def progress(label: str) -> Iterator[Callable[[float, float], None]]:
    """Yields `update(done, total)`: a bar with the time left on a terminal, plain log lines elsewhere."""
    if not sys.stderr.isatty():
        yield _LogLines(label)
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
        bars.TextColumn("left"),
    )
    with bars.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


class _LogLines:
    """Times the work from its first advance, so that compiling and resuming do not skew the time left."""

    def __init__(self, label: str) -> None:
        self.label = label
        self.at_start: float | None = None
        self.first_advance: tuple[float, float] | None = None
        self.due = _FIRST_LINE

    def __call__(self, done: float, total: float) -> None:
        if done >= total:
            note(f"{self.label}: 100%")
        elif self.at_start is None or done == self.at_start:
            self.at_start = done
        else:
            self.first_advance = began, base = self.first_advance or (time.monotonic(), done)
            elapsed = time.monotonic() - began
            if done > base and elapsed >= self.due:
                self.due = elapsed + _LOG_INTERVAL
                left = elapsed * (total - done) / (done - base)
                note(f"{self.label}: {done / total:.0%}, {duration(left)} left")
