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
        padding: Pad the FFTs against wrap-around, at about three times the cost.
            The other parameters are those of `PanelMethod`.
    """

    name: ClassVar[str] = "stolt"
    padding: bool = True

    def _maker(self) -> TransformMaker:
        return stolt_maker(self.padding)
