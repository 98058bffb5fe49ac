"""Robust inversion with the apex-shifted hyperbolic Radon transform (Ibrahim and Sacchi)."""

from dataclasses import dataclass
from typing import ClassVar

from seisblend.arrays import Shape
from seisblend.errors import InputError
from seisblend.filters.panels import TransformMaker
from seisblend.filters.radon import radon_maker
from seisblend.methods.panels import PanelMethod
from seisblend.operators.blending import Blending


@dataclass(frozen=True)
class Radon(PanelMethod):
    """Explain a line of shots by few hyperbolas, summed in the time domain.

    Attributes:
        velocities: One for each panel, in m/s; needs `spacing`. Default: up to four, from a scan of the data.
        p: The misfit's norm, 1 or 2.
        q: The model's norm, 1 or 2.
        penalty: Has no unit. Default: 0.5 on the record, 1.3 on the pseudo-deblended gather.
        iterations: Reweightings, of eight conjugate-gradient steps each.
        fit: "record" blends the hyperbolas and fits the record. "combed" fits the pseudo-deblended gather.
        weighted: Give the hyperbolas the shots' envelope, and share what they leave of the record by
            loudness. Default: unless `fit` is "combed".
        apex_step: An apex lies at every `apex_step`-th shot; the cost grows as shots² / apex_step.

    Raises:
        InputError: A parameter is out of its range.
    """

    name: ClassVar[str] = "radon"
    apex_step: int = 1

    def _maker(self) -> TransformMaker:
        return radon_maker(self.apex_step)

    def check(self, gather_shape: Shape, blending: Blending, spacing: tuple[float, ...] | None) -> None:
        if len(blending.grid_shape) != 1:
            raise InputError(
                f"Method radon needs a line of shots, and these form a grid of {blending.grid_shape}. "
                "Use stolt, which fits the same hyperbolas on a grid."
            )
        super().check(gather_shape, blending, spacing)
