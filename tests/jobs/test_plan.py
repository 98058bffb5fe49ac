import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisblend.jobs.plan import Plan, largest_gather, make_plan
from seisblend.methods import by_name

METHOD = by_name("fourier")


@given(
    st.integers(1, 10**5),
    st.floats(0, 1),
    st.integers(10**5, 10**12),
    st.integers(1, 256),
    st.integers(1, 50),
)
def test_a_plan_keeps_to_its_memory_and_threads(n_gathers, share, budget, threads, workers):
    size = max(1, int(share**8 * largest_gather(budget, METHOD)))
    plan = make_plan(n_gathers, size, METHOD, budget=budget, threads=threads, workers=workers)
    assert (10 * plan.at_once + 2 * 3 * plan.batch_size) * size <= budget
    assert 1 <= plan.at_once * plan.threads_each <= threads


@given(st.sets(st.integers(0, 60)), st.integers(1, 9), st.integers(1, 3))
def test_batches_cover_the_gathers_once(gathers, size, workers):
    batches = list(Plan(size, 1, 1, workers).batches(sorted(gathers)))
    assert [gather for batch in batches for gather in batch] == sorted(gathers)
    assert all(0 < len(batch) <= size for batch in batches)


def test_a_lone_gather_gets_every_thread():
    assert make_plan(1, 10**6, METHOD, budget=10**9, threads=8).threads_each == 8


def test_a_small_survey_reaches_every_worker():
    assert len(list(make_plan(8, 10**4, METHOD, budget=10**9, threads=1, workers=4).batches(range(8)))) >= 4


@pytest.mark.parametrize("n_gathers", [64, 1200])
def test_a_large_survey_is_read_many_traces_at_a_time(n_gathers):
    assert make_plan(n_gathers, 8 * 10**6, METHOD, budget=10**9, threads=2).batch_size >= 12
