"""Runs the examples and the tutorials, and writes their pictures and their output into the manual.

python -m docs.refresh [NAME ...]
"""

import contextlib
import io
import re
import runpy
import shlex
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image

from seisblend.cli.app import main

DOCS = Path(__file__).resolve().parent
EXAMPLES = sorted((DOCS.parent / "examples").glob("*.py"))
TUTORIALS = sorted((DOCS / "tutorials").glob("*.md"))
_BLOCK = re.compile(r"^```(console|python)\n(.*?)^```", re.DOTALL | re.MULTILINE)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
_CHATTER = re.compile(r"^(\w[\w ]*: \d+%|Compiling |Examining ).*\n", re.MULTILINE)
_SUMMARY = re.compile(r"^[A-Z]\w+  +\S.*\n(?: +\S.*\n)*", re.MULTILINE)


class Step(NamedTuple):
    """A command of a tutorial, with the output that the page shows and the one that it gave."""

    command: str
    shown: str
    printed: str


@contextlib.contextmanager
def caught_figures() -> Iterator[list[Figure]]:
    """The figures that the code inside shows."""
    figures: list[Figure] = []
    pyplot.switch_backend("agg")
    with mock.patch.object(pyplot, "show", lambda: figures.append(pyplot.gcf())):
        yield figures
    pyplot.close("all")


def follow(page: Path, folder: Path) -> list[Step]:
    """Do what a reader does: each `$` line of the console blocks, and the Python blocks, in order."""
    steps, names = [], {}
    with contextlib.chdir(folder):
        for language, block in _BLOCK.findall(page.read_text("utf-8")):
            if language == "python":
                exec(compile(block, page.name, "exec"), names)
            else:
                steps += [_step(command, shown) for command, shown in _COMMAND.findall(block)]
    return steps


def _step(command: str, shown: str) -> Step:
    printed, status = _run(command)
    if bool(status) != ("Error: " in shown):
        raise RuntimeError(f"{command} gave status {status}, unlike on its page:\n{printed}")
    return Step(command, shown, printed)


def _run(command: str) -> tuple[str, int]:
    match shlex.split(command.replace("\\\n", " ")):
        case ["head", lines, name]:
            return "".join(Path(name).read_text("utf-8").splitlines(keepends=True)[: -int(lines)]), 0
        case ["seisblend", *arguments]:
            text, status = io.StringIO(), 0
            with contextlib.redirect_stdout(text), contextlib.redirect_stderr(text):
                try:
                    main(arguments)
                except SystemExit as stop:
                    status = int(stop.code or 0)
            printed = _CHATTER.sub("", text.getvalue()).replace(f"{Path.cwd()}/", "")
            return (printed if arguments[0] == "info" else _SUMMARY.sub("", printed)), status
    raise ValueError(f"A tutorial cannot run {command!r}. Use seisblend or head.")


def _save(figure: Figure, path: Path) -> None:
    figure.set_figheight(min(figure.get_figheight(), 4.8))
    figure.savefig(file := io.BytesIO(), dpi=80)
    path.parent.mkdir(exist_ok=True)
    Image.open(file).convert("RGB").quantize(64, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def refresh(source: Path) -> None:
    with caught_figures() as figures, tempfile.TemporaryDirectory() as folder:
        if source in EXAMPLES:
            runpy.run_path(str(source))
            _save(figures[0], DOCS / f"img/gallery/{source.stem}.png")
            return
        rest, done = source.read_text("utf-8"), ""
        for step in follow(source, Path(folder)):
            before, _, rest = rest.partition(f"$ {step.command}\n{step.shown}")
            done += f"{before}$ {step.command}\n{step.printed}"
        source.write_text(done + rest, "utf-8")
        for number, figure in enumerate(figures, 1):
            _save(figure, DOCS / f"img/tutorials/{source.stem}-{number}.png")


if __name__ == "__main__":
    for path in EXAMPLES + TUTORIALS:
        if path.stem in sys.argv[1:] or not sys.argv[1:]:
            print(path.name, flush=True)
            refresh(path)
