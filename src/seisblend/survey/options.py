"""How a survey is to be read, where its headers do not say or say it wrongly."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, fields, replace
from difflib import get_close_matches
from numbers import Integral, Real
from os import PathLike, fspath
from typing import Any, get_args

import numpy as np

from seisblend.arrays import count, positive
from seisblend.errors import InputError
from seisblend.formats.fields import Field, field
from seisblend.formats.header_times import time_fields
from seisblend.formats.sets.wildcards import expanded
from seisblend.methods.vibroseis import checked_lead_in

# Those that name a file; but for a `clock_drift` of AUTO.
FILE_OPTIONS = ("times", "sweep", "ground_force", "receiver_table", "navigation", "clock_drift")
AUTO = "auto"
MANY_FILES = ("times", "receiver_table", "navigation")  # those that also take a list, and wildcards
_LONGEST_SHOT, _MOST_SAMPLES = 600.0, 2**20
_LONGEST_SHIFT = 1e10  # seconds: enough for a clock with another epoch
_CHOICES = {
    "delivery": ("combed", "continuous", "unblended"),
    "layout": ("fixed", "streamer"),
    "geometry": ("line", "grid"),
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keywords of `open_survey`. None means: find it from the files.

    Header bytes are written "233", "233:i4", "233-236" or by a standard field's name.

    Attributes:
        times: A table, SPS, P1/90 or P1/11 file of firing times; or several, as a list or a wildcard.
        record_length: Seconds in each output trace. May exceed the input's.
        lead_in: Seconds to model before each shot, where correlation has put energy. Output traces still
            start at the shot. By default `Survey.deblend` chooses it from the data.
        sweep: A NumPy, SEG-Y or SU file with the pilot of a vibroseis survey: one sweep, or one for each
            fleet or shot. The shots come out correlated, and free of harmonics.
        linear_sweep: In place of `sweep`: "4,80,12,0.5" is 4 to 80 Hz in 12 s, with tapers of 0.5 s.
        ground_force: A file like `sweep` with each shot's measured force, or one with it in auxiliary traces.
        correlated: Whether the data are correlated with the pilot already.
        receiver_table: A table or SPS file of receiver positions, or several. They outrank the data files'.
        navigation: SPS, P1/90 or P1/11 files with the positions of the shots of `times`, if that lacks them.
        override_positions: Use and write those positions even where the trace headers have their own.
        select: Only the traces that meet these terms, such as "station=301,302" and "shot=1-60"; or a
            dict, such as `{"station": [301, 302]}`. A run still separates all shots.
        receivers: Only these, by their place in `info`'s list: "10:20" is 10 to 19, counting from 0.
        joint_receivers: Make each gather a group of neighbouring receivers. By default a gather is one
            receiver, and `Survey.deblend` joins them where the data show that it helps.
        rebuild_missing: Write estimates of dead traces and missing shots, marked as rebuilt.
        check_times: Test the firing times against the data.
        delivery: "combed", "continuous", or "unblended" for shots that need no times.
        layout: "fixed" receivers, or a towed "streamer" that is sorted by channel.
        geometry: Shots lie along a "line" (or one for each source), or on a "grid".
        shot_bytes: Where the shot number is.
        receiver_bytes: What tells receivers apart: one field, or several joined by commas.
        source_bytes: What tells sources apart.
        line_bytes: Where the shot's line number is, if shot numbers start again on each line.
        crs: The map projection, such as "EPSG:32631", of whichever of data and table does not name its own.
        position_bytes: Two fields, joined by a comma, that hold the shot's position.
        time_bytes: Where the firing time is, with its unit: "233:f8:s", "+233:i4:us".
        time_unit: The unit of the table's times.
        shot_column: The table's column of shot numbers.
        time_column: The table's column of times.
        record_start: When the earliest continuous record starts, in seconds on the table's clock.
        time_shift: Seconds to add to the table's times, to bring them onto the records' clock.
        clock_drift: "auto" measures and mends the drift of each node's clock; or a table of clock errors.
        dt: Sample interval in seconds.
        n_samples: Samples in an input trace.
        sample_format: "ibm", "ieee", "int16" and so on.
        byte_order: "big" or "little".

    Raises:
        InputError: A value has the wrong type or is out of its range, or two options contradict each other.
    """

    times: str | tuple[str, ...] | None = None
    record_length: float | None = None
    lead_in: float | None = None
    sweep: str | None = None
    linear_sweep: str | None = None
    ground_force: str | None = None
    correlated: bool | None = None
    receiver_table: str | tuple[str, ...] | None = None
    navigation: str | tuple[str, ...] | None = None
    override_positions: bool | None = None
    select: str | tuple[str, ...] | None = None
    receivers: str | None = None
    joint_receivers: bool | None = None
    rebuild_missing: bool = False
    check_times: bool = True
    delivery: str | None = None
    layout: str | None = None
    geometry: str | None = None
    shot_bytes: str | None = None
    receiver_bytes: str | None = None
    source_bytes: str | None = None
    line_bytes: str | None = None
    crs: str | None = None
    position_bytes: str | None = None
    time_bytes: str | None = None
    time_unit: str | None = None
    shot_column: str | None = None
    time_column: str | None = None
    record_start: float | None = None
    time_shift: float | None = None
    clock_drift: str | None = None
    dt: float | None = None
    n_samples: int | None = None
    sample_format: str | None = None
    byte_order: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.select, Mapping):
            terms = [f"{key}={','.join(map(str, np.ravel(values)))}" for key, values in self.select.items()]
            object.__setattr__(self, "select", terms)
        for option in fields(self):
            value = getattr(self, option.name)
            kind = (get_args(option.type) or (option.type,))[0]
            if tuple[str, ...] in get_args(option.type) and isinstance(value, list | tuple):
                items = tuple(_plain(option.name, item, kind) for item in value)
                plain = items if len(items) > 1 else next(iter(items), None)
            else:
                plain = option.default if value is None else _plain(option.name, value, kind)
            object.__setattr__(self, option.name, plain)
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError(f"{name} is {getattr(self, name)!r}. Choose one of: {', '.join(choices)}.")
        for name in ("record_length", "dt"):
            if getattr(self, name) is not None:
                positive(getattr(self, name), name)
        for term in self.selected():
            if not all(part.strip(" ,") for part in term.partition("=")):
                raise InputError(f"--select {term}: give a key and its values, as in --select station=301.")
        if self.lead_in is not None:
            checked_lead_in(self.lead_in)
        if self.sweep is not None and self.linear_sweep is not None:
            raise InputError("Both --sweep and --linear-sweep give the pilot. Leave one out.")
        if self.time_shift is not None and not abs(self.time_shift) < _LONGEST_SHIFT:
            raise InputError(f"time_shift is {self.time_shift:g}. Give seconds, up to {_LONGEST_SHIFT:g}.")
        if self.n_samples is not None:
            count(self.n_samples, "n_samples")
        if self.position_bytes is not None and self.position_bytes.count(",") != 1:
            raise InputError(f"position_bytes is {self.position_bytes!r}. Give two fields, as in 189,193.")
        if self.times is not None and self.time_bytes is not None and self.delivery != "continuous":
            raise InputError(
                "Both --times and --time-bytes give firing times. Leave one out, or add --delivery "
                "continuous if the bytes say when each record starts."
            )

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "ReadOptions":
        """The inverse of `to_dict`. Refuses unknown keys."""
        known = [option.name for option in fields(cls)]
        for key in values.keys() - known:
            choices = get_close_matches(key, known) or known
            raise InputError(f"There is no reading option {key!r}. Choose from: {', '.join(choices)}.")
        return cls(**values)

    def to_dict(self) -> dict[str, Any]:
        """The options that are set, as values that TOML and JSON can hold."""
        given = {name: value for name, value in asdict(self).items() if value is not None}
        return {name: list(value) if isinstance(value, tuple) else value for name, value in given.items()}

    def named_fields(self) -> tuple[Field, ...]:
        """The header bytes that the options name."""
        lists = (
            self.shot_bytes,
            self.receiver_bytes,
            self.source_bytes,
            self.line_bytes,
            self.position_bytes,
        )
        specs = [spec for named in filter(None, lists) for spec in named.split(",")]
        return tuple(map(field, (*specs, *time_fields(self.time_bytes).values())))

    def files(self, *options: str) -> list[str]:
        """The files that these options name; by default, that any does."""
        named = (option for option in options or FILE_OPTIONS if _names_files(option, getattr(self, option)))
        return [name for option in named for name in _listed(getattr(self, option))]

    def selected(self) -> tuple[str, ...]:
        """The terms of `select`."""
        return _listed(self.select)

    def expanded(self) -> "ReadOptions":
        """With the files that wildcards stand for."""
        found: dict[str, Any] = {option: expanded(self.files(option)) for option in MANY_FILES}
        return replace(self, **found)

    def output_samples(self, dt: float) -> int | None:
        """`record_length` in samples."""
        if self.record_length is None:
            return None
        if not 1.5 <= self.record_length / dt <= _MOST_SAMPLES or self.record_length > _LONGEST_SHOT:
            raise InputError(
                f"record_length is {self.record_length:g}. Give the length of a shot in seconds: from two "
                f"samples to {min(_LONGEST_SHOT, _MOST_SAMPLES * dt):g} s."
            )
        return round(self.record_length / dt)

    def receiver_range(self, n_receivers: int) -> range:
        """The chosen receivers, out of `n_receivers`."""
        first, colon, last = (self.receivers or ":").partition(":")
        try:
            start = int(first or 0)
            stop = int(last or n_receivers) if colon else start + 1
        except ValueError:
            start = stop = -1
        if not 0 <= start < min(stop, n_receivers):
            raise InputError(
                f"receivers is {self.receivers!r}, and the survey has {n_receivers}. Give a range such as "
                f"0:{n_receivers}, which counts from 0 and leaves its end out."
            )
        return range(start, min(stop, n_receivers))


def with_files_moved(reading: Mapping[str, Any], move: Callable[[str], Any]) -> dict[str, Any]:
    """Keywords of `open_survey`, with `move(name)` for each file that they name."""
    named = {option: value for option, value in reading.items() if _names_files(option, value)}
    moved = {k: list(map(move, v)) if isinstance(v, list | tuple) else move(v) for k, v in named.items()}
    return {**reading, **moved}


def _names_files(option: str, value: Any) -> bool:
    return option in FILE_OPTIONS and (option, value) != ("clock_drift", AUTO)


def _listed(value: str | tuple[str, ...] | None) -> tuple[str, ...]:
    return (value,) if isinstance(value, str) else value or ()


def _plain(name: str, value: Any, kind: Any) -> Any:
    """`value` as the built-in type `kind`."""
    if isinstance(value, PathLike):
        value = fspath(value)
    elif isinstance(value, range) and value.step == 1:
        value = f"{value.start}:{value.stop}"
    accepted: Any = {str: (str, Integral), float: Real, int: Integral, bool: bool}[kind]
    if not isinstance(value, accepted) or isinstance(value, bool) != (kind is bool):
        wanted = {str: "text", float: "a number", int: "a whole number", bool: "true or false"}[kind]
        raise InputError(f"{name} is {value!r}. Give {wanted}.")
    return kind(value)
