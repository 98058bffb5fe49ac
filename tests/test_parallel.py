import threading

import pytest

from seisblend.parallel import limit_threads, parallel_map, thread_count


def test_results_keep_their_order_and_nested_calls_share_the_threads():
    with limit_threads(4):
        assert parallel_map(lambda k: (k, thread_count()), range(2)) == [(0, 2), (1, 2)]
        assert parallel_map(lambda k: parallel_map(lambda j: k * j, range(3)), range(5))[4] == [0, 4, 8]


def test_the_allowed_threads_really_run_together():
    meeting = threading.Barrier(3, timeout=60)
    with limit_threads(3):
        assert sorted(parallel_map(lambda k: meeting.wait(), range(3))) == [0, 1, 2]


def test_one_thread_means_the_callers():
    with limit_threads(1):
        assert set(parallel_map(lambda k: threading.get_ident(), range(9))) == {threading.get_ident()}


def test_a_failure_reaches_the_caller():
    with limit_threads(2), pytest.raises(ZeroDivisionError):
        parallel_map(lambda k: 1 / k, range(-5, 5))
