import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisblend.errors import InputError
from seisblend.formats.header_times import clock_fields, header_times, time_fields
from seisblend.formats.traces import open_traces
from tests.formats.segy_files import by_hand, noise

NOON = int(datetime.datetime(2024, 2, 29, 12, 0, 5, tzinfo=datetime.UTC).timestamp())
STANDARD = {157: ("h", 2024), 159: ("h", 60), 161: ("h", 12), 165: ("h", 5)}


def times_of(tmp_path, trace, spec):
    binary = {3501: ("B", 2), 3507: ("H", 1)}
    file = open_traces(by_hand(tmp_path / "a.sgy", noise(2), trace=trace, binary=binary, n_headers=2))
    return header_times(file.scan(time_fields(spec)), spec)


@pytest.mark.parametrize(
    ("trace", "spec", "fraction"),
    [
        (STANDARD, None, 0),
        (STANDARD | {157: ("h", 24)}, None, 0),
        (STANDARD | {381: ("i", 123456789)}, None, 0.123456789),
        (STANDARD | {233: ("h", 250), 381: ("i", 7)}, "+233:i2:ms", 0.25),
        ({233: ("d", NOON + 0.25)}, "233:f8:s", 0.25),
        ({233: ("q", NOON * 10**9 + 1)}, "233-240:ns", 1e-9),
        ({233: ("i", NOON), 237: ("i", 125)}, "233:s + 237:i4:µs", 125e-6),
    ],
)
def test_each_place_for_a_time(tmp_path, trace, spec, fraction):
    found = times_of(tmp_path, trace, spec)
    assert (found.epoch, found.time.tolist(), found.resolution) == (NOON, [fraction] * 2, fraction == 0)


@pytest.mark.parametrize("trace", [{}, STANDARD | {161: ("h", 16448)}])
def test_blank_or_junk_fields_are_no_time(tmp_path, trace):
    assert times_of(tmp_path, trace, None) is None


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("233:i4", "the unit"),
        ("+233:i4:us", "no trace has"),
        ("229:i4:s", "zero in every"),
        ("233:f8:s", "not a time"),
    ],
)
def test_unusable_bytes(tmp_path, spec, words):
    with pytest.raises(InputError, match=words):
        times_of(tmp_path, {233: ("d", 1e300)}, spec)


@given(st.integers(10**8, 4 * 10**9), st.sampled_from([(), ("year",), ("year", "day")]))
def test_fields_round_trip_across_midnight_and_new_year(moment, blanked):
    new_year = np.datetime64(moment, "s").astype("M8[Y]").astype("M8[s]").astype(int)
    fields = clock_fields(int(new_year), [-1.5, 0, 3.9]) | dict.fromkeys(
        ("nanosecond", *blanked), np.zeros(3)
    )
    found = header_times({f"time.{name}": values for name, values in fields.items()})
    assert (found.time - found.time[0]).tolist() == [0, 2, 5]
    assert blanked or found.epoch == new_year - 2
