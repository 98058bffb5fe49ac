"""Logs which process writes which bytes of the traces, and which scans headers. Dask workers preload it."""

import functools
import json
import os
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

from seisblend.formats import array_file, output, writer
from seisblend.jobs import parts
from seisblend.survey.index import scan

PAGE = 4096


def _log(*entry):
    with Path(os.environ["BYTE_LOG"]).open("a") as log:
        log.write(json.dumps([os.getpid(), *entry]) + "\n")


def _entries(kind):
    entries = map(json.loads, Path(os.environ["BYTE_LOG"]).read_text().splitlines())
    return [(process, *rest) for process, what, *rest in entries if what == kind]


def install(replace=setattr):
    open_in_place, scan_block = output.open_in_place, scan._scan_block

    @contextmanager
    def logged(path):
        def write(data):
            _log("write", str(path), file.tell(), memoryview(data).nbytes)
            file.write(data)

        with open_in_place(path) as file:
            yield SimpleNamespace(write=write, seek=file.seek, truncate=file.truncate)

    @functools.wraps(scan_block)
    def scanned(*arguments):
        _log("scan")
        return scan_block(*arguments)

    for module in (output, writer, array_file, parts):
        replace(module, "open_in_place", logged)
    replace(scan, "_scan_block", scanned)


def dask_setup(worker):
    install()


def writers_of_pages():
    writers = defaultdict(set)
    for process, path, start, length in _entries("write"):
        for page in range(start // PAGE, -(-(start + length) // PAGE)):
            writers[path, page].add(process)
    return writers


def scanners():
    return {process for (process,) in _entries("scan")}
