import threading
from concurrent.futures import Future, wait

import numpy as np

from seisblend.filters import crew, shrinkage
from seisblend.filters.crew import Crew
from seisblend.parallel import limit_threads


def test_helpers_join_a_job_and_leave_when_idle_and_come_back(monkeypatch):
    monkeypatch.setattr(crew, "available_cores", lambda: 8)
    with limit_threads(3):
        team, everyone = Crew(5), threading.Barrier(3)
    for _ in range(2):
        came = set()

        def job(came, board):
            if threading.get_ident() not in came:
                came.add(threading.get_ident())
                everyone.wait(timeout=30)

        team.run(job, came)
        assert len(came) == 3
        assert not wait(team._helpers, timeout=30).not_done


def test_a_helper_that_never_comes_holds_nobody_up(monkeypatch):
    asked = []
    monkeypatch.setattr(crew, "available_cores", lambda: 2)
    monkeypatch.setattr(crew, "in_background", lambda function: asked.append(function) or Future())
    gather = np.random.default_rng(0).standard_normal((256, 1000), np.float32)
    filtered = np.empty_like(gather)
    with limit_threads(2):
        shrinkage.Shrinker(gather.shape)(gather, (32, 64), 0.0, (0, 0), filtered)
    assert asked
    np.testing.assert_allclose(filtered, gather, atol=1e-5)
