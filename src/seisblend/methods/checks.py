"""The checks of parameters and geometry that the f-x methods share."""

from seisblend.arrays import Shape, count
from seisblend.errors import InputError
from seisblend.filters.slices import Window, check_window
from seisblend.operators.blending import Blending

_FEWEST_TRACES = 4


def check_options(window: Window | None, iterations: int | None, *, even: bool = False) -> None:
    """Refuse a malformed window or number of iterations."""
    if window is not None:
        check_window(window, even=even)
    if iterations is not None:
        count(iterations, "iterations")


def check_switch(value: bool, name: str) -> None:
    """Refuse a switch such as the text "no", which Python would take as true."""
    if value not in (True, False):
        raise InputError(f"{name} is {value!r}. Give True or False.")


def check_line(name: str, gather_shape: Shape, blending: Blending, window: Window | None) -> None:
    """Refuse too few shots in a row to tell an event from noise, or a window that does not fit."""
    if max(blending.grid_shape) < _FEWEST_TRACES:
        raise InputError(
            f"Method {name} follows events from shot to shot, and the shots have shape "
            f"{blending.grid_shape}. Give at least {_FEWEST_TRACES} in a row."
        )
    if window is not None:
        check_window(window, len(gather_shape))


def check_plane(name: str, gather_shape: Shape, window: Window) -> None:
    """Refuse a gather whose frequency slices are not matrices."""
    plane = gather_shape[-3:-1]
    if len(plane) < 2 or min(plane) < _FEWEST_TRACES:
        raise InputError(
            f"Method {name} needs a plane of at least {_FEWEST_TRACES} × {_FEWEST_TRACES} traces, and "
            f"this gather has {' × '.join(map(str, plane))}. Give a grid of shots, or a line as "
            "receivers × shots with joint_receivers=True (--joint-receivers), or choose method ssa."
        )
    check_window(window, 3)
