"""Choices that are judged and not guessed: each candidate solves a small part of the survey without some
stretches of its record, and the one that predicts them best wins. No truth is needed.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisblend.arrays import Array, peak
from seisblend.methods.base import Method, Problem
from seisblend.methods.fourier.bands import choose_split, low_band
from seisblend.methods.precursors import SHORTEST, longest_lead_in, rings
from seisblend.methods.spectrum import dominant_period
from seisblend.methods.vibroseis import with_lead_in
from seisblend.methods.withheld import Withheld
from seisblend.operators.blending import Blending
from seisblend.operators.resampling import REACH

FEWEST_JOINED = 8  # receivers, for joining to be worth a trial
_SHARE, _FEWEST = 0.1, 12  # of the record; the stretches to make of that
_PERIODS, _SHORTEST = 5, 16  # in a stretch, and its samples: a shorter one can be filled in from its ends
_EVERY = 2  # firings, before which a stretch is withheld to try a lead-in
_LEAST_GAIN, _CERTAIN = 0.1, 2.5  # dB; standard errors
_LEAD_IN_GAIN = 1.0  # dB, just before the firings: it must pay for the longer traces everywhere


@dataclass(frozen=True, eq=False)
class Excerpt:
    """A few neighbouring receivers, and some of their shots.

    Attributes:
        record: (receivers, n_record), zero where it is not `live`.
        live: Shaped like the record.
        receiver_xy: Broadcasts to (receivers, *times.shape, 2).
        lead_in: Samples to model before each shot.
    """

    record: Array
    live: Array
    blending: Blending
    source_xy: Array | None = None
    receiver_xy: Array | None = None
    lead_in: int = 0

    def receivers(self, which: slice) -> "Excerpt":
        places = None if self.receiver_xy is None else self.receiver_xy[which]
        return replace(self, record=self.record[which], live=self.live[which], receiver_xy=places)

    def coarsened(self) -> "Excerpt":
        """The low band alone, if a run would solve that apart. It is what the choices bear on."""
        weights = self.blending.weights() * self.live
        whole = Problem(self.record, self.blending, weights, None, None, lead_in=self.lead_in)
        if (split := choose_split(whole)) is None:
            return self
        low = low_band(whole, split)
        from_zero = low.blending.windowed(-REACH, low.blending.n_samples)
        return replace(
            self,
            record=low.record * (low.weights > 0),
            live=low.weights > 0,
            blending=from_zero,
            lead_in=low.lead_in,
        )

    def withhold(self) -> Withheld:
        """Stretches in which a shot sounds."""
        live = self.live & (self.blending.weights() > 0)
        period = dominant_period(self.record / peak(self.record)) if self.record.any() else 0
        spared = _SHARE * np.count_nonzero(live.any(axis=0))
        length = max(min(_PERIODS * period, self.blending.n_samples / 4, spared / _FEWEST), _SHORTEST)
        return Withheld.of(self.record, live, round(spared / length), round(length))

    def errors(self, method: Method, withheld: Withheld, *, joined: bool = False) -> Array:
        """In dB, for each receiver and stretch. NaN where there is nothing to say."""
        return withheld.errors(self.residual(self.solved(method, withheld, joined=joined)))

    def solved(self, method: Method, withheld: Withheld, *, joined: bool = False) -> Array:
        """The shots with their lead-ins, from all but the `withheld` samples."""
        blending, live = with_lead_in(self.blending, self.lead_in, self.record, self.live)
        weights, shots = blending.weights() * live, np.zeros((len(self.record), *blending.model_shape), "f")
        weights[:, withheld.samples] = 0
        for k in [slice(None)] if joined else range(len(shots)):
            if scale := peak(known := self.record[k] * (weights[k] > 0)):
                places = None if self.receiver_xy is None else self.receiver_xy[k]
                problem = Problem(
                    known, blending, weights[k], None, None, self.source_xy, places, self.lead_in
                )
                shots[k] = scale * method.solve(problem.divided(scale)).estimate
        return shots

    def residual(self, shots: Array) -> Array:
        blending = with_lead_in(self.blending, self.lead_in, self.record, self.live)[0]
        return (self.record - blending.forward(shots)) * self.live


def winner(errors: Iterable[Array], least_gain: float = _LEAST_GAIN, certain: float = _CERTAIN) -> int:
    """The place of the best candidate, given the errors of each. A later one must be clearly better."""
    best, least = 0, None
    for place, own in enumerate(errors):
        gain, uncertainty = (np.inf, 0.0) if least is None else _gain(least, own)
        if gain > max(least_gain, certain * uncertainty):
            best, least = place, own
    return best


def _gain(before: Array, after: Array) -> tuple[float, float]:
    """The mean in dB, and its standard error. Neighbouring receivers err alike, so a stretch counts once."""
    gains = before - after
    each = np.nanmean(gains[:, np.isfinite(gains).any(axis=0)], axis=0)
    return (float(each.mean()), float(each.std() / np.sqrt(len(each)))) if len(each) > 1 else (-np.inf, 0.0)


def choose_lead_in(excerpt: Excerpt, method: Method) -> int:
    """Samples to model before each shot: none, unless they predict what was withheld just before firings."""
    if (n := longest_lead_in(excerpt.blending.n_samples)) < SHORTEST:
        return 0
    scale, earlier = peak(excerpt.record) or 1, excerpt.blending.windowed(n, excerpt.blending.n_samples)
    ringing = rings(earlier.adjoint(excerpt.record) / scale, n)
    # On fine samples a lead-in can seem to help, as it fills in a stretch from its ends. The low band is not
    # misled so, but it can miss a true one, so only a certain no counts.
    if not ringing and (low := excerpt.coarsened()) is not excerpt:
        gain, uncertainty = _gain(*_without_and_with_lead_in(low, method)[0])
        if -np.inf < gain < _LEAD_IN_GAIN - _CERTAIN * uncertainty:
            return 0
    errors, shots = _without_and_with_lead_in(excerpt, method)
    # Nothing predicts what rings ahead of only the nearest shots. It must be there, and stay with them.
    return n * (bool(winner(errors, _LEAD_IN_GAIN)) or (ringing and rings(shots / scale, n)))


def _without_and_with_lead_in(excerpt: Excerpt, method: Method) -> tuple[list[Array], Array]:
    """The errors just before firings, and the shots. One solve serves both, so nothing else differs."""
    n, firings = longest_lead_in(excerpt.blending.n_samples), excerpt.blending.firings.position[1::_EVERY]
    ends = firings - np.random.default_rng(0).uniform(0, n / 4, len(firings))
    withheld = Withheld.ending_at(ends, _SHORTEST, excerpt.live & (excerpt.blending.weights() > 0))
    excerpt = replace(excerpt, lead_in=n)
    shots = excerpt.solved(method.for_trial(), withheld)
    from_zero = shots * (np.arange(shots.shape[-1]) >= n)
    return [withheld.errors(excerpt.residual(part)) for part in (from_zero, shots)], shots


def joining_pays(excerpt: Excerpt, method: Method) -> bool:
    """Whether these receivers predict the record as well together as each does alone.

    A tie goes to joining, which also helps where no trial can see it: on the few traces that tower.
    """
    excerpt, n = excerpt.coarsened(), len(excerpt.record)
    withheld, some = excerpt.withhold(), slice(n // 8, None, max(n // 4, 1))
    alone = excerpt.receivers(some).errors(method.for_trial(), withheld)
    gain, uncertainty = _gain(alone, excerpt.errors(method.for_trial(), withheld, joined=True)[some])
    return gain + uncertainty > 0


def choose_variant(excerpt: Excerpt, variants: Sequence[Method]) -> Method:
    """The version of a method that does best on these receivers, joined."""
    excerpt = excerpt.coarsened()
    withheld = excerpt.withhold()
    return variants[
        winner(excerpt.errors(variant.for_trial(), withheld, joined=True) for variant in variants)
    ]
