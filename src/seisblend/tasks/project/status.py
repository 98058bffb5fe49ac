"""What became of each run: a log that lets a project resume, and the table as CSV and as a page.

The log is JSON Lines. Its first line has its format, and of the others the last for each run counts.
"""

import json
import os
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any
from urllib.parse import quote

from filelock import FileLock, Timeout

from seisblend.errors import InputError, warn
from seisblend.formats.output import whole_file
from seisblend.stacks.tables import csv_text
from seisblend.tasks.project.file import Project

FORMAT = 1
STATUS_SUFFIXES = (".csv", ".html", ".jsonl", ".lock")
STATES = ("done", "incomplete", "failed", "running", "stopped", "waiting")
FINISHED = ("done", "incomplete")  # the second: written, but some gathers failed
COLUMNS = ("run", "state", "verdict", "clean_to_s", "late_snr_db", "seconds", "summary", "warnings")

_REDRAW_SECONDS = 5.0
_MOST_WARNINGS = 8  # of a run, on the page


@dataclass(frozen=True)
class Row:
    """One run. These fields are stored in the log."""

    name: str
    state: str = "waiting"
    good: bool | None = None
    clean_to: float | None = None  # seconds
    late_snr: float | None = None  # dB, estimated
    seconds: float | None = None
    summary: str = ""  # the verdict in words, or why the run failed
    warnings: list[str] = field(default_factory=list)
    identity: dict[str, Any] = field(default_factory=dict)

    @property
    def verdict(self) -> str:
        return {True: "good", False: "bad", None: ""}[self.good]


class Status:
    """`rows` has one for each run of the project, in its order."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self._log, self._due = project.status_file(".jsonl"), 0.0
        self.rows = {name: Row(name) for name in project.runs}
        self._stale = True

    @contextmanager
    def held(self) -> Iterator[None]:
        """Lock the project, and load what earlier starts left."""
        lock = FileLock(self.project.status_file(".lock"), blocking=False, fallback_to_soft=False)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(f"{self.project.path} is being run already. Wait for that to end.") from None
        except OSError as error:
            warn(f"{lock.lock_file} cannot be locked ({error.strerror}). Start the project only once.")
        try:
            self._load()
            yield
        finally:
            with suppress(OSError):
                Path(lock.lock_file).unlink()
            lock.release()

    def note(self, row: Row) -> None:
        with self._log.open("ab") as log:
            entries = [{"format": FORMAT}] * (log.tell() == 0) + [asdict(row)]
            log.write("".join(f"{json.dumps(entry)}\n" for entry in entries).encode())
            log.flush()
            os.fsync(log.fileno())
        self.show(row)

    def show(self, row: Row) -> None:
        """In the table, but not in the log."""
        self.rows[row.name], self._stale = row, True

    def counts(self) -> dict[str, int]:
        found = Counter(row.state for row in self.rows.values())
        return {state: found[state] for state in STATES if found[state]}

    def refresh(self) -> None:
        """Write the table if it is out of date, but not so often that it slows a project of short runs."""
        if self._stale and time.monotonic() >= self._due:
            self.write()

    def write(self) -> None:
        for suffix, text in ((".csv", self._csv()), (".html", self._page())):
            with whole_file(self.project.status_file(suffix)) as scratch:
                scratch.write_text(text, encoding="utf-8", errors="replace", newline="")
        self._stale, self._due = False, time.monotonic() + _REDRAW_SECONDS

    def _csv(self) -> str:
        table: list[list[Any]] = [[*COLUMNS, "output", "report"]]
        for row in self.rows.values():
            job = self.project.runs[row.name]
            figures = [row.clean_to, row.late_snr, row.seconds]
            texts = [row.summary, " | ".join(row.warnings)]
            files = [self._made(row, path) for path in (job.output, job.report)]
            table.append([row.name, row.state, row.verdict, *figures, *texts, *files])
        return csv_text(table)

    def _page(self) -> str:
        from seisblend.qc.page import fill  # Matplotlib is slow to import

        reports = {name: self._made(row, self.project.runs[name].report) for name, row in self.rows.items()}
        return fill(
            "status.html",
            script="status.js",
            most_warnings=_MOST_WARNINGS,
            title=self.project.path.name,
            rows=list(self.rows.values()),
            counts=self.counts(),
            links={name: quote(os.fsencode(path)) for name, path in reports.items() if path},
            table=quote(os.fsencode(self.project.status_file(".csv").name)),
        )

    def _made(self, row: Row, path: Path | None) -> str:
        """As seen from the project's folder; nothing until the run has written it."""
        if path is None or row.state not in FINISHED:
            return ""
        return Path(os.path.relpath(path, self.project.path.parent)).as_posix()

    def _load(self) -> None:
        content = self._log.read_bytes() if self._log.exists() else b""
        whole = content[: content.rfind(b"\n") + 1]  # a kill can tear the last line
        try:
            first, *entries = map(json.loads, whole.splitlines() or [json.dumps({"format": FORMAT}).encode()])
            version = first["format"]
            rows = list(map(_row, entries)) if version == FORMAT else []
        except (ValueError, LookupError, TypeError, RecursionError):
            raise InputError(
                f"{self._log} is damaged. Put back a good copy, or remove it and pass --overwrite."
            ) from None
        if version != FORMAT:
            raise InputError(
                f"{self._log} has format {version}, and this version reads {FORMAT}. Upgrade seisblend."
            )
        self.rows |= {row.name: row for row in rows if row.name in self.rows}
        if len(whole) < len(content):
            os.truncate(self._log, len(whole))


def _row(entry: dict[str, Any]) -> Row:
    row = Row(**entry)
    kinds = {"warnings": list, "identity": dict}
    if row.state not in STATES or not all(
        isinstance(getattr(row, one.name), kinds.get(one.name, one.type))  # type: ignore[arg-type]
        for one in fields(row)
    ):
        raise ValueError(entry)
    return row
