import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisblend import quality
from seisblend.survey.faults import find_faults
from seisblend.survey.record import Comb

N = 120


def signal(samples):
    """A band-limited record that is known between its samples too."""
    rng = np.random.default_rng(0)
    cycles, phases = rng.uniform(0.01, 0.3, 30), rng.uniform(0, 7, 30)
    return (
        np.sin(2 * np.pi * cycles * np.asarray(samples)[..., None] + phases).sum(axis=-1).astype(np.float32)
    )


def rebuilt(positions, spoil=lambda traces: None):
    traces, n_record = signal(positions[:, None] + np.arange(N)), int(positions.max()) + N + 1
    spoil(traces)
    faults = find_faults(traces, np.zeros(len(traces), bool))
    record, live, _ = Comb(positions, N, n_record).rebuild(traces, faults)
    return record, live, signal(np.arange(n_record)), faults


@given(st.lists(st.integers(0, 600), min_size=1, max_size=12))
def test_overlaps_are_copies_and_what_no_trace_holds_is_not_live(starts):
    record, live, true, _ = rebuilt(np.array(starts, float))
    assert set(np.flatnonzero(live)) == {start + k for start in starts for k in range(N)}
    np.testing.assert_allclose(record[live], true[live], atol=1e-5)


@given(st.integers(0, 1000))
def test_traces_cut_between_samples_give_the_record(seed):
    record, live, true, _ = rebuilt(50 * np.arange(12) + np.random.default_rng(seed).uniform(0, 40, 12))
    inner = np.flatnonzero(live)[12:-12]
    assert quality(true[inner], record[inner]) > 45
    assert quality(true[live], record[live]) > 30


def dead(traces):
    traces[5] = 0


def with_nans(traces):
    traces[5, 10:70:7] = np.nan
    traces[5, 80] = np.inf


def clipped(traces):
    traces[5] = traces[5].clip(-1.5, 1.5)


def overdriven(traces):
    traces[5] = (20 * traces[5]).clip(-30, 30)


@pytest.mark.parametrize("fraction", [0, 0.37])
@pytest.mark.parametrize(
    ("spoil", "kind"), [(dead, "dead"), (with_nans, "nan"), (clipped, "clipped"), (overdriven, "clipped")]
)
def test_neighbours_stand_in_for_a_faulty_trace(spoil, kind, fraction):
    record, live, true, faults = rebuilt((45 + fraction) * np.arange(12), spoil)
    assert faults.tally() == {kind: 1}
    assert live[20:-20].all()
    assert quality(true[20:-20], record[20:-20]) > 45


def test_a_fault_in_every_copy_leaves_only_those_samples_out():
    def clip_all(traces):
        traces[:] = traces.clip(-5, 5)

    record, live, true, faults = rebuilt(45.0 * np.arange(12), clip_all)
    assert faults.tally() == {"clipped": 12}
    np.testing.assert_array_equal(live[:-1], np.abs(true[:-1]) < 5)
    np.testing.assert_allclose(record[live], true[live], atol=1e-5)


def test_coarse_integers_and_repeated_wavelets_are_not_clipped():
    wavelets = np.tile([0, -0.4, 1, 1, -0.4, 0], 20)
    traces = np.stack([np.round(signal(np.arange(N) / 10) / 3), wavelets]).astype(np.float32)
    assert not find_faults(traces, np.zeros(2, bool)).tally()
