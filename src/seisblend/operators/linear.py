"""What every operator is."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from seisblend.arrays import Array, Shape
from seisblend.errors import SeisblendError


class Operator(ABC):
    """A real linear map A from arrays of `model_shape` to arrays of `data_shape`.

    Both directions return a new array and keep the precision of their argument where they can.

    Attributes:
        model_shape: The shape of what `forward` takes.
        data_shape: The shape of what it returns.
    """

    model_shape: Shape
    data_shape: Shape

    @abstractmethod
    def forward(self, model: Array) -> Array:
        """A model"""

    @abstractmethod
    def adjoint(self, data: Array) -> Array:
        """Aᴴ data"""

    def forward_into(self, model: Array, out: Array) -> None:
        """out ← A model. Solvers call this and `add_adjoint`; override them to spare the allocation."""
        out[...] = self.forward(model)

    def add_adjoint(self, data: Array, out: Array) -> None:
        """out += Aᴴ data"""
        out += self.adjoint(data)

    def to_scipy(self, dtype: DTypeLike = np.float64) -> Any:
        """This operator as a `scipy.sparse.linalg.LinearOperator` on flattened arrays, real or complex.

        Args:
            dtype: The type that the operator declares.

        Returns:
            An operator of shape (data size, model size).
        """
        from scipy.sparse.linalg import LinearOperator

        return LinearOperator(
            shape=(math.prod(self.data_shape), math.prod(self.model_shape)),
            matvec=lambda model: _by_parts(self.forward, np.reshape(model, self.model_shape)).ravel(),
            rmatvec=lambda data: _by_parts(self.adjoint, np.reshape(data, self.data_shape)).ravel(),
            dtype=np.dtype(dtype),
        )

    def to_pylops(self, dtype: DTypeLike = np.float64) -> Any:
        """This operator as a `pylops.LinearOperator` that knows both shapes.

        Args:
            dtype: The type that the operator declares.

        Returns:
            An operator whose `dims` is `model_shape` and whose `dimsd` is `data_shape`.
        """
        try:
            import pylops
        except ImportError as error:
            raise SeisblendError("PyLops is not installed. Install seisblend's extra `pylops`.") from error
        flat = self.to_scipy(dtype)
        operator = pylops.FunctionOperator(flat.matvec, flat.rmatvec, *flat.shape, dtype=flat.dtype)
        operator.dims, operator.dimsd = self.model_shape, self.data_shape
        return operator

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.model_shape} -> {self.data_shape})"


def _by_parts(apply: Callable[[Array], Array], values: Array) -> Array:
    """A real map acts on the real and imaginary parts apart. Fourier frames hand it complex arrays."""
    if not np.iscomplexobj(values):
        return apply(values)
    real = apply(np.ascontiguousarray(values.real))
    return real + 1j * (apply(np.ascontiguousarray(values.imag)) if values.imag.any() else 0)
