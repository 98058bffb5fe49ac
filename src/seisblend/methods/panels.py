"""What the Stolt and Radon methods share: robust inversion for panels of hyperbolas."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.errors import InputError, warn
from seisblend.filters.panels import GATHER_PENALTY, Inversion, TransformMaker, check_length
from seisblend.methods.base import Problem
from seisblend.methods.sharing import Sharing, WeightedMethod
from seisblend.operators.blending import Blending
from seisblend.operators.linear import Operator
from seisblend.solvers.gradient import Iterate, Solution

# The record holds no blending noise to guard against, so its fit can be closer.
_PENALTIES = {"record": 0.5, "combed": GATHER_PENALTY}
_BALANCING = 0.7


@dataclass(frozen=True)
class PanelMethod(WeightedMethod):
    """Minimise |data − L m|ₚᵖ + penalty · |m|_q^q over panels m, then step from L m onto the record.

    Attributes:
        velocities: One for each panel, in m/s; needs `spacing`. Default: up to four, from a scan of the data.
        p: The misfit's norm, 1 or 2.
        q: The model's norm, 1 or 2.
        penalty: Has no unit. Default: 0.5 on the record, 1.3 on the combed gather.
        iterations: Reweightings, of eight conjugate-gradient steps each.
        fit: "record" blends the hyperbolas and fits the record. "combed" fits the pseudo-deblended
            gather, as the paper does, and leaves the blending noise to the robust misfit.
        weighted: Give the hyperbolas the shots' envelope, and share what they leave of the record by
            loudness. Default: unless `fit` is "combed".
    """

    velocities: tuple[float, ...] | None = None
    p: Literal[1, 2] = 1
    q: Literal[1, 2] = 1
    penalty: float | None = None
    iterations: int = 8
    fit: Literal["record", "combed"] = "record"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.fit not in tuple(_PENALTIES):
            raise InputError(f"fit is {self.fit!r}. Choose 'record' or 'combed'.")
        self._inversion()
        self._maker()

    @abstractmethod
    def _maker(self) -> TransformMaker:
        """What builds this method's transform."""

    def _inversion(self) -> Inversion:
        penalty = _PENALTIES[self.fit] if self.penalty is None else self.penalty
        return Inversion(self.velocities, self.p, self.q, penalty, self.iterations)

    def check(self, gather_shape: Shape, blending: Blending, spacing: tuple[float, ...] | None) -> None:
        check_length(gather_shape)
        if self.velocities is not None and spacing is None:
            raise InputError(
                f"Method {self.name} has velocities but no spacing. Give spacing, the metres between shots, "
                "or leave the velocities out to have them scanned."
            )
        if self.fit == "combed" and blending.signatures is not None:
            raise InputError(
                f"Method {self.name} cannot undo signatures with fit='combed'. Use fit='record'."
            )
        if len(gather_shape) > len(blending.grid_shape) + 1:
            warn(f"Method {self.name} uses no coherence between receivers; they only share velocities.")

    def solve(self, problem: Problem) -> Solution:
        blending, inversion = problem.blending, self._inversion()
        data, live = _combed_shots(problem)
        sharing = Sharing(problem, _BALANCING) if self._weighs() else None
        if sharing is not None:
            data = sharing.balanced()
        spacing = problem.spacing or (1.0,) * len(blending.grid_shape)  # a scan needs no unit of length
        curves = inversion.hyperbolas(self._maker(), data, blending.dt, spacing)
        to_shots = curves if sharing is None else _Scaled(curves, sharing.scale)

        def report(state: Iterate) -> bool | None:
            return problem.callback is not None and problem.callback(state.mapped(to_shots.forward))

        operator: Operator = curves
        if self.fit == "record":
            operator = _Blended(blending, to_shots, problem.record.shape)
            data, live = problem.record, problem.weights > 0
            if sharing is not None:
                gain = sharing.record_gain()
                operator, data = _Scaled(operator, gain), data * gain
        panels, misfit = inversion.solve(operator, data, live, curves.wavelet, report)
        shots = to_shots.forward(panels)
        if sharing is not None:
            return Solution(sharing.finish(shots), misfit)
        shots += blending.adjoint(problem.weights * (problem.record - blending.forward(shots)))
        return Solution(shots, misfit)

    def _as_published(self) -> bool:
        return self.fit == "combed"


class _Scaled(Operator):
    """An operator with a gain on each sample that it makes."""

    def __init__(self, operator: Operator, gain: Array) -> None:
        self.operator, self.gain = operator, gain
        self.model_shape, self.data_shape = operator.model_shape, operator.data_shape

    def forward(self, model: Array) -> Array:
        data = self.operator.forward(model)
        data *= self.gain
        return data

    def adjoint(self, data: Array) -> Array:
        return self.operator.adjoint(data * self.gain)


class _Blended(Operator):
    """Panels to shots to the record."""

    def __init__(self, blending: Blending, curves: Operator, record_shape: Shape) -> None:
        self.blending, self.curves = blending, curves
        self.model_shape, self.data_shape = curves.model_shape, record_shape

    def forward(self, model: Array) -> Array:
        return self.blending.forward(self.curves.forward(model))

    def adjoint(self, data: Array) -> Array:
        return self.curves.adjoint(self.blending.adjoint(data))


def _combed_shots(problem: Problem) -> tuple[Array, Array]:
    """The pseudo-deblended shots at their own strength, and which of their samples were recorded."""
    blending = problem.blending
    shot, amplitude = blending.firings.shot, blending.firings.amplitude

    def per_shot(values: Array) -> Array:
        return np.bincount(shot, values, blending.times.size).reshape(*blending.times.shape, 1)

    gain, complete = per_shot(amplitude**2), per_shot(amplitude)
    combed = problem.combed()
    combed /= np.where(gain > 0, gain, 1)
    recorded = blending.adjoint((problem.weights > 0).astype(np.float32))
    return combed, np.abs(recorded - complete) < 0.1 * np.abs(complete)
