"""The typed options of `seisblend design`, and what its tasks share. Each option is used, or refused."""

import csv
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from seisblend.errors import InputError
from seisblend.formats.output import check_output, whole_file
from seisblend.formats.source_records import SUFFIXES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PICTURES = (".png", ".svg", ".pdf")
_LISTS: dict[str, Callable[[str], Any]] = {
    "shots": int, "ranks": int, "band": float, "ratios": float, "delays": float, "spacing": float,
    "pop_spacing": float, "slip_time": float, "origin": float,
}  # fmt: skip


class Options(dict[str, Any]):
    """The options that were typed and have not yet been used."""

    def __init__(self, typed: dict[str, Any]) -> None:
        super().__init__(typed | {name: _numbers(name, typed[name]) for name in _LISTS if name in typed})

    def take(self, *names: str) -> dict[str, Any]:
        return {name: self.pop(name) for name in names if name in self}

    def need(self, name: str, example: str = "--shots 400 --record-length 6 --ratio 3 -o times.csv") -> Any:
        if name not in self:
            raise InputError(f"{flag(name)} is missing. For example: seisblend design {example}")
        return self.pop(name)

    def has(self, *names: str) -> bool:
        """Whether any of them was typed."""
        return not self.keys().isdisjoint(names)

    def refuse_rest(self, task: str) -> None:
        if self:
            raise InputError(f"There is no use for {', '.join(map(flag, self))} in {task}. Leave it out.")


class Outputs(NamedTuple):
    """The files to write."""

    table: Path | None
    plot: Path | None

    @classmethod
    def checked(cls, options: Options) -> "Outputs":
        """Before any work."""
        table, plot, overwrite = (options.pop(name, None) for name in ("output", "plot", "overwrite"))
        if plot is not None and plot.suffix.lower() not in _PICTURES:
            raise InputError(f"--plot is {plot}. Give a name that ends in {', '.join(_PICTURES)}.")
        if table is not None and table.suffix.lower() not in (".csv", *SUFFIXES):
            raise InputError(f"-o is {table}. Give a name that ends in .csv, .sps or .p190.")
        for path in filter(None, (table, plot)):
            check_output(
                path, inputs=[options.get("table"), options.get("gather")], overwrite=bool(overwrite)
            )
        return cls(table, plot)

    @property
    def source_records(self) -> bool:
        return self.table is not None and self.table.suffix.lower() in SUFFIXES

    def refuse_source_records(self) -> None:
        if self.source_records:
            raise InputError(f"-o is {self.table}, and this study has runs to write, not shots. Give a .csv.")

    def save_rows(self, rows: Iterable[Iterable[object]]) -> None:
        if self.table is not None:
            with whole_file(self.table) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
                csv.writer(file, lineterminator="\n").writerows(rows)

    def save_picture(self, draw: Callable[[Any], "Figure"]) -> None:
        """`draw` is handed `design.plots`, which is slow to load."""
        if self.plot is not None:
            from seisblend.design import plots

            with whole_file(self.plot) as scratch:
                draw(plots).savefig(scratch, dpi=110)


def flag(name: str) -> str:
    return {"table": "a table", "n_samples": "--samples"}.get(name, "--" + name.replace("_", "-"))


def _numbers(name: str, text: str) -> tuple[Any, ...]:
    kind = _LISTS[name]
    try:
        return tuple(kind(part) for part in re.split("[xX×]" if name == "shots" else "[,:]", text))
    except ValueError:
        wanted = "a whole number, or a grid such as 51x21" if name == "shots" else "numbers joined by commas"
        raise InputError(f"{flag(name)} is {text!r}. Give {wanted}.") from None
