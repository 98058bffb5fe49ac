"""Stretches of a record that a solve does not see. How well it predicts them needs no truth."""

from dataclasses import dataclass

import numpy as np

from seisblend.arrays import Array

_FEWEST, _MOST = 6, 0.1  # stretches that say anything; the share of a record that it can spare


@dataclass(frozen=True, eq=False)
class Withheld:
    """The same samples at every receiver: a neighbour hears the same blend, and would give them away.

    Attributes:
        samples: (stretches, length), along the record.
    """

    samples: Array

    @classmethod
    def of(cls, record: Array, live: Array, count: int, length: int, quietest: float = 1.0) -> "Withheld":
        """About `count` seeded stretches, all live, from among the `quietest` share of the record."""
        n = record.shape[-1] // length
        drawn = np.random.default_rng(0).choice(n, round(min(count, _MOST * n) / quietest), replace=False)
        samples = np.sort(drawn)[:, None] * length + np.arange(length)
        usable = np.broadcast_to(live, record.shape)[..., samples].all(axis=-1)
        power = np.mean(record[..., samples] ** 2, axis=-1) * usable
        power = power.sum(axis=tuple(range(power.ndim - 1)))
        order = np.argsort(power)[np.count_nonzero(power == 0) :]
        kept = order[: round(quietest * len(order))]
        return cls(samples[kept if len(kept) >= _FEWEST else []])

    @classmethod
    def ending_at(cls, ends: Array, length: int, live: Array) -> "Withheld":
        """Those of these stretches that are all live at some receiver. `live` is (receivers, samples)."""
        samples = ends[(ends >= length) & (ends < live.shape[-1]), None].astype(np.int64) - np.arange(
            length, 0, -1
        )
        return cls(samples[np.any(np.all(live[:, samples], axis=2), axis=0)])

    def errors(self, residual: Array) -> Array:
        """The RMS of `residual` on each stretch, in dB: (*receivers, stretches). NaN where it is zero."""
        power = np.mean(np.square(residual[..., self.samples], dtype=np.float64), axis=-1)
        return 10 * np.log10(power, out=np.full_like(power, np.nan), where=power > 0)

    def typical_error(self, residual: Array) -> float:
        """An RMS in which weak stretches count as much as strong ones. Infinite if there are none."""
        errors = self.errors(residual)
        return np.inf if np.isnan(errors).all() else float(10 ** (np.nanmean(errors) / 20))
