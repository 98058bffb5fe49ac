"""The grouping step: which receivers are deblended together."""

from itertools import pairwise

import numpy as np

from seisblend.survey.gathers.acquisition import Catalogue

MOST_JOINT, _JOINT_BYTES = 64, 2**27


def group_receivers(catalogue: Catalogue, joint: bool, most: int | None = None) -> list[range]:
    """The receivers of each gather: one, or neighbours on a line. Those that heard no shot are in none.

    A run cuts large gathers into pieces, and says how many may be joined. Else a gather stays modest.
    """
    heard = catalogue.index.counts() > 0
    modest = int(np.clip(_JOINT_BYTES // catalogue.acquisition.receiver_bytes, 4, MOST_JOINT))
    most = (most or modest) if joint else 1
    groups = []
    for line in catalogue.receivers.lines():
        edges = np.linspace(line.start, line.stop, -(-len(line) // most) + 1).round().astype(int).tolist()
        groups += [range(a, b) for a, b in pairwise(edges) if heard[a:b].any()]
    return groups
