"""The state of an unfinished run, kept in the folder OUTPUT.partial.

`checkpoint.jsonl` is a log. Its first line says which job this is; each later line lists gathers whose traces
are safely on disk, or states the job again where another version of seisblend took it over.
A kill can tear only the last line, which is then dropped.
"""

import json
import os
import re
import shutil
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from seisblend.allocation import format_size
from seisblend.errors import InputError, warn
from seisblend.formats.output import sync, whole_file
from seisblend.jobs.identity import differences, version_of
from seisblend.jobs.outcome import GatherOutcome

FORMAT = 1


class Checkpoint:
    """Reads nothing until `held`.

    Attributes:
        traces: The output in the making. A folder, if that is split. Each fresh start gives it a new name,
            so that a worker left over from an abandoned run cannot write into it.
        scans: The scanned headers, which spare a resumed run the scan.
        sums: Those for the report's stacks and maps.
        parts: The folder for Dask workers to write in. It too has a new name in each run.
        budget: The memory budget of the run that began it; None if nothing is begun.
        done: What is finished, by gather and piece.
        identity: The job, as `job_identity` gave it.
        versions: Those of seisblend that have worked on it, in turn.
    """

    budget: int | None

    def __init__(self, output: Path) -> None:
        self.output = output
        self.folder = output.with_name(f"{output.name}.partial")
        self._log = self.folder / "checkpoint.jsonl"
        self.scans = self.folder / "headers.zip"
        self.sums = self.folder / "sums.npz"
        self.parts = self.folder.absolute() / f"parts-{uuid.uuid4().hex[:12]}"
        self._forget()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Make the folder and hold it alone; remove it afterwards if nothing is left in it."""
        if self.folder.exists() and not self.folder.is_dir():
            raise InputError(
                f"{self.folder} is in the way of this run's checkpoint. Move it, or choose another output."
            )
        made = [self.folder, *(folder for folder in self.folder.parents if not folder.exists())]
        self.folder.mkdir(parents=True, exist_ok=True)
        # Only the kernel's lock ends with its process. A marker file could be left stale.
        lock = FileLock(self.folder / "lock", blocking=False, fallback_to_soft=False)
        try:
            lock.acquire()
        except (Timeout, FileNotFoundError):  # the second: it is just ending, and has removed the folder
            raise InputError(
                f"Another run is writing {self.output}. Wait for it, or choose another output."
            ) from None
        except OSError as error:
            warn(f"{self.folder} cannot be locked ({error.strerror}). Start no second run on this output.")
        try:
            yield
        finally:
            with suppress(OSError):  # while it is held, so that it cannot be another run's
                Path(lock.lock_file).unlink()
            lock.release()
            with suppress(OSError):
                for folder in made:
                    folder.rmdir()

    @contextmanager
    def held(self, *, restart: bool) -> Iterator[None]:
        """Lock the output, and load what an earlier run left unless told to discard it."""
        with self.locked():
            if not restart:
                self._load()
            if self.budget is None:
                self.discard()
            self._remove_parts()
            try:
                yield
            finally:
                self._remove_parts()

    def require(
        self, identity: dict[str, Any], defaults: dict[str, Any], names: Callable[[int], list[str]]
    ) -> None:
        """Refuse to go on with the work of another job, and take over that of another version.

        Args:
            defaults: Of the settings. One that the stored run did not know must have its default.
            names: What each gather may have been called; nothing if there is no such gather.
        """
        if self.budget is None:
            return
        with self._damage_refused():
            change = next(differences(self.identity, identity, defaults), None)
        if change is not None:
            raise self.refusal(f"{change}. Run it as it was")
        if self.versions[-1] == version_of(identity) or self.published():
            return
        if any(gather.name not in names(gather.index) for gather in self.done.values()):
            raise self.refusal(
                f"this version groups or orders the receivers otherwise. Use seisblend {self.versions[-1]}"
            )
        warn(
            f"{self.folder} was begun by seisblend {self.versions[0]}. Its finished gathers are kept, and "
            f"the rest come from version {version_of(identity)}, whose results may differ. For an output of "
            "one version, pass --restart."
        )
        self._append({"job": identity})
        self._take(identity)

    def setting(self, name: str) -> Any:
        """As the unfinished run has it; None if there is no such run."""
        with self._damage_refused():
            return None if self.budget is None else self.identity["settings"].get(name)

    def begun_before(self, version: tuple[int, int]) -> bool:
        return bool(self.versions) and tuple(map(int, re.findall(r"\d+", self.versions[0])[:2])) < version

    def finished(self) -> set[int]:
        """The gathers of which every piece is done."""
        pieces = Counter(index for index, _ in self.done)
        return {gather.index for gather in self.done.values() if pieces[gather.index] == gather.n_pieces}

    def refusal(self, reason: str) -> InputError:
        return InputError(
            f"{self.folder} holds an unfinished run that cannot be resumed: {reason}, "
            "or pass --restart to discard it and start again."
        )

    def scratch(self, kind: str) -> Path:
        """Where the output of this kind is in the making."""
        return self.traces if kind == "shots" else self.traces.with_name(f"{self.traces.name}-{kind}")

    def check_traces(self, sizes: dict[Path, int]) -> None:
        """Make sure that what was written is still there, and that the disk has room for the rest."""
        needed = 0
        for path, size in sizes.items():
            status = path.stat() if path.exists() else None
            if self.budget is not None and (status is None or status.st_size != size):
                raise self.refusal(f"its file {path.name} is missing or cut short. Put it back")
            # Windows has no st_blocks, and makes no sparse files.
            needed += size - (getattr(status, "st_blocks", size // 512) * 512 if status else 0)
        free = shutil.disk_usage(self.folder).free
        if needed > free:
            raise InputError(
                f"{self.output} needs {format_size(needed)} more, but its disk has {format_size(free)} free. "
                "Make room, or choose an output on another disk."
            )

    def begin(self, identity: dict[str, Any], budget: int) -> None:
        """Start the log, once `traces` has its headers."""
        for path in self.folder.glob(f"{self.traces.name}*"):
            sync(path)
        self._append({"format": FORMAT, "traces": self.traces.name, "budget": budget, "job": identity})
        sync(self.folder)
        self.budget = budget
        self._take(identity)

    def add(self, outcomes: list[GatherOutcome]) -> None:
        """Record gathers whose traces have been written and synced."""
        outcomes = [replace(outcome, terms=None) for outcome in outcomes]
        stored = [{name: value for name, value in vars(one).items() if name != "terms"} for one in outcomes]
        self._append({"gathers": stored})
        self._note(outcomes)

    def publish(self) -> None:
        """Give the traces their final name."""
        sync(self.traces)
        self._append({"published": _mark(self.traces)})
        self.move("shots", [self.output])

    def publish_set(self, files: list[Path]) -> None:
        """The same for a split output. Once its names are logged, a later run finishes the moves."""
        names = [os.path.relpath(file, self.folder.parent) for file in files]
        self._append({"published": {name: _mark(self.traces / str(k)) for k, name in enumerate(names)}})
        self.move("shots", files)

    def move(self, kind: str, files: list[Path]) -> None:
        """After `publish`, move what is left of an output to its files, which may be on another disk."""
        whole = self.scratch(kind)
        for k, path in enumerate(files):
            if (scratch := whole / str(k) if whole.is_dir() else whole).exists():
                sync(scratch)
                path.parent.mkdir(parents=True, exist_ok=True)
                try:
                    scratch.replace(path)
                except OSError:
                    with whole_file(path) as copy:
                        shutil.copyfile(scratch, copy)
        for folder in {path.parent for path in files}:
            sync(folder)

    def published(self) -> bool:
        """Whether the output is this run's own, and only the steps after `publish` remain."""
        with suppress(OSError, ValueError, LookupError, TypeError):
            first, *_, last = self._log.read_bytes().splitlines()
            marks, traces = json.loads(last)["published"], self.folder / json.loads(first)["traces"]
            if not isinstance(marks, dict):
                return marks == _mark(self.output)
            places = [(traces / str(k), self.folder.parent / name) for k, name in enumerate(marks)]
            return [_mark(old if old.exists() else new) for old, new in places] == list(marks.values())
        return False

    def discard(self) -> None:
        """Remove the log, the scans, the sums and the traces, and nothing else."""
        traces = "traces-" + "[0-9a-f]" * 12
        found = (
            path for name in (traces, f"{traces}-*", ".sums.*.partial.npz") for path in self.folder.glob(name)
        )
        for path in (self._log, self.scans, self.sums, *found):
            if path.is_dir():
                shutil.rmtree(path)
            path.unlink(missing_ok=True)
        self._forget()

    def _remove_parts(self) -> None:
        for folder in self.folder.glob("parts-" + "[0-9a-f]" * 12):
            shutil.rmtree(folder, ignore_errors=True)

    def _forget(self) -> None:
        self.traces = self.folder.absolute() / f"traces-{uuid.uuid4().hex[:12]}"
        self.budget = None
        self.done: dict[tuple[int, int], GatherOutcome] = {}
        self.identity: dict[str, Any] = {}
        self.versions: list[str] = []

    def _take(self, identity: dict[str, Any]) -> None:
        """Another version may cut a gather into other pieces, so only whole gathers stay done."""
        self.identity, finished = identity, self.finished()
        self.versions.append(version_of(identity))
        self.done = {key: gather for key, gather in self.done.items() if gather.index in finished}

    def _note(self, outcomes: list[GatherOutcome]) -> None:
        self.done |= {(outcome.index, outcome.piece): outcome for outcome in outcomes}

    def _load(self) -> None:
        content = self._log.read_bytes() if self._log.exists() else b""
        whole = content[: content.rfind(b"\n") + 1]
        if not whole:
            return
        with self._damage_refused():
            entries = list(map(json.loads, whole.splitlines()))
            first = entries[0]
            if first["format"] != FORMAT:
                raise self.refusal(
                    f"its checkpoint has format {first['format']}, and this version reads format {FORMAT}. "
                    "Use the version that began it"
                )
            self.traces = self.traces.with_name(first["traces"])
            self.budget = int(first["budget"])
            for entry in entries:
                if entry is first or "job" in entry:
                    self._take(entry["job"])
                self._note([GatherOutcome(**gather) for gather in entry.get("gathers", ())])
        os.truncate(self._log, len(whole))

    @contextmanager
    def _damage_refused(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError):
            raise self.refusal(f"{self._log.name} is damaged. Put back a good copy") from None

    def _append(self, entry: dict[str, Any]) -> None:
        with self._log.open("ab") as log:
            log.write(json.dumps(entry).encode() + b"\n")
            log.flush()
            os.fsync(log.fileno())


def _mark(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]
