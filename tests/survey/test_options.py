import json
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

from seisblend import InputError
from seisblend.cli.options import _READING
from seisblend.survey import ReadOptions


def test_options_become_plain_values_and_come_back_equal():
    options = ReadOptions(times=Path("t.csv"), dt=np.float32(0.5), shot_bytes=17, receivers=range(2, 5))
    assert ReadOptions.from_dict(json.loads(json.dumps(options.to_dict()))) == options
    assert options.receiver_range(4) == range(2, 4)


def test_the_command_line_has_every_option():
    assert list(_READING) == [option.name for option in fields(ReadOptions)]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"record_lenght": 4}, "Choose from: record_length"),
        ({"dt": 0}, "above zero"),
        ({"dt": "4 ms"}, "Give a number"),
        ({"joint_receivers": 1}, "true or false"),
        ({"layout": "towed"}, "fixed, streamer"),
        ({"position_bytes": "73"}, "two fields"),
        ({"times": "t.csv", "time_bytes": "233:f8:s"}, "Leave one out"),
    ],
)
def test_bad_options_are_refused(given, words):
    with pytest.raises(InputError, match=words):
        ReadOptions.from_dict(given)


@pytest.mark.parametrize("text", ["4:", "3:2", "-1:2", "a", "1:2:3"])
def test_bad_ranges_are_refused(text):
    with pytest.raises(InputError, match="such as 0:4"):
        ReadOptions(receivers=text).receiver_range(4)
