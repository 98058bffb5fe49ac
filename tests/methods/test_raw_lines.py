"""Part of a raw land line: a few traces tower over the rest, and every receiver is coupled differently."""

import numpy as np
import pytest

from benchmarks.cases import DATA
from seisblend import deblend, scores


@pytest.fixture(scope="module")
def soda(case):
    """The scores of the raw line's middle receivers, with these of its positions."""
    field = case("soda-x2")
    with np.load(DATA / "cases" / "soda-x2.npz") as file:
        places = {"source_xy": file["shot_x"], "receiver_xy": file["receiver_x"][8:40]}
    shots, blending = field.shots[8:40], field.blending()

    def solved(*given, joint=True):
        xy = {name: np.column_stack([places[name], 0 * places[name]]) for name in given}
        return scores(shots, deblend(blending.blend(shots), blending, joint_receivers=joint, **xy).shots)

    return solved


def test_joining_at_constant_offset_gains_on_the_towering_traces_and_on_the_median(soda):
    joined, alone = (soda("source_xy", "receiver_xy", joint=joint) for joint in (True, False))
    assert joined.overall > max(26, alone.overall + 5)
    assert joined.median > max(19.5, alone.median + 2)


def test_balancing_protects_the_weak_traces(soda, monkeypatch):
    balanced = soda(joint=False)
    monkeypatch.setattr("seisblend.methods.weights._MOST_BALANCING", 0.0)
    assert balanced.median > soda(joint=False).median + 1
