"""The index against a plain listing of the headers, and what it costs."""

import tracemalloc
import warnings
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.large.scale import headers_only
from seisblend import open_survey
from seisblend.formats.writer import write_segy
from seisblend.survey.index import columns


@settings(max_examples=10, deadline=None)
@given(st.integers(0, 999), st.booleans(), st.booleans(), st.sampled_from([5, 64, 2**16]))
def test_each_receiver_lists_its_own_traces(tmp_path_factory, seed, towed, shuffled, block):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("index")
    shot, channel = np.divmod(np.flatnonzero(rng.random(20 * 6) < 0.9), 6)
    kind = rng.choice([1, 2, 4], len(shot), p=[0.85, 0.1, 0.05])  # live, dead, auxiliary
    twins = np.flatnonzero(kind == 1)[:: len(shot) // 3]
    shot, channel, kind = (
        np.append(shot[twins], shot),
        np.append(channel[twins], channel),
        [2] * len(twins) + [*kind],
    )
    order = rng.permutation(len(shot)) if shuffled else np.arange(len(shot))
    shot, channel, kind = shot[order], channel[order], np.array(kind)[order]
    fields = {"shot": shot + 1, "channel": channel + 1, "kind": kind, "source_x": 25 * shot + 1}
    fields["receiver_x"] = 100 + 40 * channel + towed * 25 * shot
    parts = np.array_split(np.arange(len(shot)), 3)
    for k, part in enumerate(parts):
        write_segy(
            folder / f"{k}.sgy", np.ones((len(part), 4)), 0.004, {n: v[part] for n, v in fields.items()}
        )
    with mock.patch.object(columns, "BLOCK", block), warnings.catch_warnings(action="ignore"):
        survey = open_survey(sorted(folder.iterdir()), delivery="unblended")
    assert survey.receivers.layout == ("streamer" if towed else "fixed")
    assert sorted(survey.receivers.channel) == [1, 2, 3, 4, 5, 6]
    for receiver, number in enumerate(survey.receivers.channel):
        expected = {
            shot[k] + 1: k
            for code in (2, 1)
            for k in np.flatnonzero((channel + 1 == number) & (kind == code))
        }
        listing = survey.index.listing(receiver)
        assert list(zip(survey.shots.number[listing.shots], listing.traces, strict=True)) == sorted(
            expected.items()
        )
        assert np.array_equal(listing.dead, kind[listing.traces] == 2)
    assert np.array_equal(np.sort([*survey.index.passed, *survey.index.traces]), np.arange(len(shot)))


@pytest.mark.parametrize(("form", "most"), [("streamers", 20), ("lines", 20), ("table", 20), ("records", 40)])
def test_a_further_trace_takes_few_bytes(tmp_path, monkeypatch, form, most):
    monkeypatch.setattr(columns, "BLOCK", 2**11)
    monkeypatch.setattr(columns, "_MOST_HASHES", 2**11)
    monkeypatch.setattr("seisblend.formats.traces.BLOCK_BYTES", 2**14)  # so that buffers do not make the peak
    peaks = []
    open_survey(tmp_path / "in.sgy", check_times=False, **headers_only(tmp_path, 4, 9, form))  # loads modules
    for n_shots in (20, 100):
        options = headers_only(tmp_path, n_shots, 500, form)
        tracemalloc.start()
        survey = open_survey(tmp_path / "in.sgy", check_times=False, **options)
        survey.fingerprint()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert (len(survey.shots), len(survey.receivers)) == (100, 500)
    assert peaks[1] - peaks[0] < most * 80 * 500


@pytest.mark.parametrize("form", ["lines", "table", "records"])
def test_the_size_of_a_block_changes_nothing(tmp_path, monkeypatch, form):
    options = headers_only(tmp_path, 12, 9, form) | {"check_times": False}
    whole = open_survey(tmp_path / "in.sgy", **options).fingerprint()
    monkeypatch.setattr(columns, "BLOCK", 7)
    assert open_survey(tmp_path / "in.sgy", **options).fingerprint() == whole
