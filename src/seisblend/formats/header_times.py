"""Firing times from trace headers: the standard date fields, or bytes that the user names."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.fields import Field, FieldSpec, field
from seisblend.formats.tables.headings import UNITS
from seisblend.formats.time_basis import GPS, UTC
from seisblend.formats.times_table import DAY, Clock
from seisblend.formats.wrapping import across_midnight, across_new_year

_LIMITS = {"year": 9999, "day": 366, "hour": 24, "minute": 59, "second": 60, "nanosecond": 10**9 - 1}
LOCAL_TIME = 1
BASES = {2: UTC, 4: UTC, 5: GPS}  # by the code in bytes 167-168
_LATEST = 10**12


class HeaderTimes(NamedTuple):
    """Each trace's time is `epoch + time` seconds on `clock`; NaN where its header has none."""

    time: Array
    epoch: int
    resolution: float  # 1.0 for whole seconds, else 0.0
    clock: Clock = "seconds"
    basis: int = 0  # the code in bytes 167-168


class _Part(NamedTuple):
    place: Field
    unit: str


def time_fields(spec: str | None = None) -> dict[str, FieldSpec]:
    """The fields to scan for `header_times`.

    `spec` is "233:f8:s" for a whole time, "233:i4:s+237:i4:us" for a sum, "+233:i4:us" for a part that
    is added to the standard fields, or None for those fields alone.
    """
    standard, parts = _parse(spec)
    fields: dict[str, FieldSpec] = {f"time.{name}": name for name in (*_LIMITS, "time_basis") if standard}
    return fields | {f"time.{number}": part.place for number, part in enumerate(parts)}


def header_times(columns: Mapping[str, Array], spec: str | None = None) -> HeaderTimes | None:
    """The times in a scan of `time_fields(spec)`; None if no trace has one.

    Standard fields that hold no valid date count as blank, unless `spec` builds on them.
    """
    standard, parts = _parse(spec)
    clock: Clock
    whole, fraction, clock = _standard(columns) if standard else (np.zeros(1), np.zeros(1), "seconds")
    if np.isnan(whole).all():
        if parts:
            raise InputError(
                f"--time-bytes {spec} adds to the time in bytes 157–166, but no trace has a valid one there. "
                "Leave out the first + if those bytes hold the whole time."
            )
        return None
    if parts and standard:
        fraction = np.zeros(1)  # the user's bytes take the place of revision 2's nanoseconds
    for number, part in enumerate(parts):
        more, rest = _in_seconds(columns[f"time.{number}"], part)
        whole, fraction = whole + more, fraction + rest
    if not standard and not np.any(whole) and not np.any(fraction):
        raise InputError(f"--time-bytes {spec}: those bytes are zero in every trace. Name other bytes.")
    whole, basis = _on_one_basis(whole, columns.get("time.time_basis"), clock)
    epoch = int(np.nanmin(whole)) if np.nanmax(np.abs(whole)) >= 2**22 else 0
    return HeaderTimes(whole - epoch + fraction, epoch, float(not np.any(fraction)), clock, basis)


def clock_fields(epoch: int, time: ArrayLike) -> dict[str, Array]:
    """The date fields for `epoch + time` seconds from 1970; zero for NaN."""
    seconds = np.asarray(time, np.float64)
    fired = np.isfinite(seconds)
    whole = epoch + np.floor(np.where(fired, seconds, 0) + 1e-9).astype(np.int64)
    years = whole.astype("M8[s]").astype("M8[Y]")
    within = whole - years.astype("M8[s]").astype(np.int64)
    fields = {
        "year": years.astype(np.int64) + 1970,
        "day": within // DAY + 1,
        "hour": within // 3600 % 24,
        "minute": within // 60 % 60,
        "second": within % 60,
        "nanosecond": np.round((np.where(fired, seconds, 0) - (whole - epoch)).clip(0) * 1e9).astype(
            np.int64
        ),
    }
    return {name: values * fired for name, values in fields.items()}


def _parse(spec: str | None) -> tuple[bool, list[_Part]]:
    if spec is None:
        return True, []
    text = spec.replace(" ", "").lower().replace("µ", "u")
    parts = []
    for term in text.removeprefix("+").split("+"):
        match = re.fullmatch(r"(.+):(\w+)", term)
        if not match or match[2] not in UNITS:
            raise InputError(
                f"--time-bytes {spec}: give the first byte, the type and the unit (s, ms, us or ns), such as "
                "233:f8:s, or +233:i4:us for a fraction to add to the standard time fields."
            )
        parts.append(_Part(field(match[1]), match[2]))
    return text.startswith("+"), parts


def _standard(columns: Mapping[str, Array]) -> tuple[Array, Array, Clock]:
    """(whole seconds, their fractions, what they count from)."""
    values = {name: columns[f"time.{name}"].astype(np.int64) for name in _LIMITS}
    year, day, hour, minute, second, nanosecond = values.values()
    values["nanosecond"] = np.abs(nanosecond)  # negative where the second was rounded up
    valid = np.all([(values[name] >= 0) & (values[name] <= most) for name, most in _LIMITS.items()], axis=0)
    of_day = np.where(valid, hour * 3600 + minute * 60 + second, np.nan)
    if (valid & (day > 0)).any():
        of_year = np.where(day > 0, (day - 1) * DAY + of_day, np.nan)
        if not (valid & (year > 0)).any():
            return across_new_year(of_year), nanosecond / 1e9, "year"
        year = year + np.select([year < 70, year < 200], [2000, 1900])  # two digits, or years from 1900
        new_year = (year - 1970).astype("M8[Y]").astype("M8[s]").astype(np.int64)
        return new_year + of_year, nanosecond / 1e9, "date"
    unwrapped = across_midnight(of_day, np.arange(len(day))) if np.nansum(of_day) else None
    return np.full(len(day), np.nan) if unwrapped is None else unwrapped, nanosecond / 1e9, "day"


def _on_one_basis(seconds: Array, codes: Array | None, clock: Clock) -> tuple[Array, int]:
    """The times on the clock that most traces name, and its code."""
    stated = np.zeros(0, int) if codes is None else codes[~np.isnan(seconds) & (codes >= 1) & (codes <= 5)]
    if codes is None or not len(stated):
        return seconds, 0
    usual = int(np.bincount(stated).argmax())
    for code in set(stated.tolist()) - {usual}:
        if code in BASES and usual in BASES:
            moments = np.nan_to_num(seconds) if clock == "date" else np.inf
            seconds = seconds + (codes == code) * (BASES[usual].lead(moments) - BASES[code].lead(moments))
        else:
            warn(
                f"The traces name different clocks in bytes 167–168 (codes {usual} and {code}), and nothing "
                "says how far these are apart. Their times are taken as they stand."
            )
    return seconds, usual


def _in_seconds(values: Array, part: _Part) -> tuple[Array, Array]:
    """(whole seconds, the rest), so that a count of nanoseconds since 1970 loses nothing."""
    size = UNITS[part.unit]
    with np.errstate(invalid="ignore", over="ignore"):
        unfit = ~(np.abs(values.astype(np.float64)) * float(size) < _LATEST)
    if unfit.any():
        raise InputError(
            f"Trace {unfit.argmax() + 1}: header {part.place} hold {values[unfit][0]}, which is not a "
            f"time in {part.unit}. Check the bytes, the type and the unit in --time-bytes."
        )
    wide = values.astype(f"{values.dtype.kind}8")
    if size >= 1:
        return np.divmod(wide * float(size), 1)
    whole, rest = np.divmod(wide, int(1 / size))
    return whole.astype(np.float64), rest / int(1 / size)
