"""Robust inversion over Stolt panels (Ibrahim and Sacchi)."""

from dataclasses import dataclass
from typing import ClassVar

from seisblend.filters.panels import TransformMaker
from seisblend.filters.stolt import stolt_maker
from seisblend.methods.panels import PanelMethod


@dataclass(frozen=True)
class Stolt(PanelMethod):
    """Explain the shots by few hyperbolas, made by Stolt de-migration. For a line or a grid of shots.

    Attributes:
        velocities: One for each panel, in m/s; needs `spacing`. Default: up to four, from a scan of the data.
        p: The misfit's norm, 1 or 2.
        q: The model's norm, 1 or 2.
        penalty: Has no unit. Default: 0.5 on the record, 1.3 on the pseudo-deblended gather.
        iterations: Reweightings, of eight conjugate-gradient steps each.
        fit: "record" blends the hyperbolas and fits the record. "combed" fits the pseudo-deblended gather.
        weighted: Give the hyperbolas the shots' envelope, and share what they leave of the record by
            loudness. Default: unless `fit` is "combed".
        padding: Pad the FFTs against wrap-around, at about three times the cost.

    Raises:
        InputError: A parameter is out of its range.

    References:
        A. Ibrahim, *Removing blended sources interference using Stolt operator*, University of Alberta.
    """

    name: ClassVar[str] = "stolt"
    padding: bool = True

    def _maker(self) -> TransformMaker:
        return stolt_maker(self.padding)
