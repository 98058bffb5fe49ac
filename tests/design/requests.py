"""Schedules of every pattern, and a check of their limits that looks only at the firing times."""

from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from seisblend.design import patterns

RECORD_LENGTH = 1.2
SLACK = 1e-9


class Request(NamedTuple):
    pattern: str
    shots: tuple
    options: dict

    def schedule(self, **changes):
        return patterns.by_name(self.pattern, self.shots, RECORD_LENGTH, **self.options | changes)

    def check_limits(self, schedule):
        times, options = schedule.times, self.options
        assert times.min() >= 0
        np.testing.assert_allclose(times / schedule.dt, np.round(times / schedule.dt), atol=1e-6)
        for own in self._by_source(times):
            assert np.diff(own).min(initial=np.inf) >= options["recharge"] - SLACK
        if "ratio" in options:
            interval = RECORD_LENGTH / options["ratio"]
            assert -schedule.dt < np.ptp(times) - (times.size - 1) * interval < SLACK
        if "dither" in options:
            in_turn = (times.T if self.pattern == "vessels" else times).ravel()
            off = in_turn - np.arange(times.size) * np.ptp(times) / (times.size - 1)
            assert np.abs(off).max() < options["dither"] + schedule.dt
        if "delay" in options:
            self._check_experiments(times)

    def _by_source(self, times):
        if self.pattern == "vessels":
            return times
        if self.pattern in ("mixed", "temporal", "spatial"):
            return times.T
        sources = self.options.get("sources", 1)
        return [times.ravel()[first::sources] for first in range(sources)]

    def _check_experiments(self, times):
        size = self.options["sources"]
        rows = np.sort(times.reshape(-1, times.shape[-1]))
        experiments = [row[first : first + size] for row in rows for first in range(0, len(row), size)]
        assert max(map(np.ptp, experiments)) <= self.options["delay"] + SLACK
        for earlier, later in zip(experiments, experiments[1:]):  # noqa: B905, RUF007
            assert later[0] - earlier[-1] >= RECORD_LENGTH - SLACK


@st.composite
def requests(draw):
    names = [
        "dither",
        "uniform",
        "exponential",
        "normal",
        "vessels",
        "groups",
        "mixed",
        "temporal",
        "spatial",
    ]
    pattern, sources = draw(st.sampled_from(names)), draw(st.integers(1, 3))
    options = {"seed": draw(st.integers(0, 99)), "dt": draw(st.sampled_from([0.002, 0.004]))}
    if pattern in ("groups", "mixed", "temporal", "spatial"):
        options |= {
            "sources": sources + 1,
            "delay": draw(st.floats(0.01, 0.5)),
            "recharge": draw(st.floats(0, 4)),
        }
        return Request(pattern, (14,) if pattern == "groups" else (3, 7), options)
    options["ratio"] = draw(st.floats(0.8, 6))
    if pattern in ("dither", "vessels"):
        options |= {"sources": sources, "dither": draw(st.floats(0.01, 1))}
    interval = options.get("sources", 1) * RECORD_LENGTH / options["ratio"]
    options["recharge"] = draw(st.floats(0, 0.9)) * interval
    return Request(
        pattern, (18,) if pattern == "vessels" else draw(st.sampled_from([(18,), (3, 6)])), options
    )
