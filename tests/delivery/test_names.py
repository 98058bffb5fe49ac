"""Receivers by line and station, and cables by position."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import seisblend
from seisblend.errors import InputError
from tests.delivery.projects import spread
from tests.survey.surveys import Truth


def test_the_headers_name_the_nodes(nodes):
    survey = seisblend.open_survey(nodes.data, times=nodes.times, record_length=0.256, check_times=False)
    assert survey.gather_name(1) == "line 1101, station 302, pressure"


def test_a_cdp_bin_in_those_bytes_names_no_receiver(tmp_path):
    truth = Truth.line(12).with_headers({189: 7, 193: 100 + np.arange(12) + np.arange(2)[:, None]})
    survey = seisblend.open_survey(truth.write(tmp_path / "in.sgy"), delivery="unblended")
    assert survey.gather_name(0).startswith("receiver at (")


@settings(max_examples=8)
@given(st.floats(0, 6.28), st.floats(-0.3, 0.3), st.integers(0, 100), st.booleans())
def test_channels_that_restart_on_each_cable_are_told_apart(tmp_path_factory, heading, feather, seed, gaps):
    truth = spread(heading=np.exp(1j * heading), feather=feather)
    order = np.random.default_rng(seed).permutation(12 * 16)[12 * gaps :]
    path = truth.write(tmp_path_factory.mktemp("cables") / "in.sgy", truth.shots, order)
    survey = seisblend.open_survey(path, delivery="unblended")
    assert survey.receivers.cable.tolist() == [1] * 4 + [2] * 4 + [3] * 4
    assert survey.gather_name(6) == "cable 2, channel 3"
    for receiver in range(12):
        listing = survey.index.listing(receiver)
        assert (order[listing.traces] == 16 * receiver + listing.shots).all()


def test_channels_that_run_on_have_their_cables_too(tmp_path):
    truth = spread().with_headers({13: 1 + np.arange(12)[:, None]})
    survey = seisblend.open_survey(truth.write(tmp_path / "in.sgy"), delivery="unblended")
    assert survey.receivers.cable.tolist() == [1] * 4 + [2] * 4 + [3] * 4


def test_a_true_duplicate_is_still_refused_and_a_distant_one_is_not_called_the_same(tmp_path):
    path = spread(1).write(tmp_path / "twice.sgy", order=np.r_[:64, 5])
    with pytest.raises(InputError, match="same shot number, channel and receiver position"):
        seisblend.open_survey(path, delivery="unblended")
    in_line = spread(1).with_headers({13: np.array([1, 2, 3, 3])[:, None]})
    with pytest.raises(InputError, match=r"lie 12\.5 m apart"):
        seisblend.open_survey(in_line.write(tmp_path / "in.sgy"), delivery="unblended")
