"""What to try after a bad verdict, from the causes that were measured and the options that were in force."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from seisblend.methods.base import Method

_MAIN = 0.2  # of the error, from which a cause is named
_SPARSE = 0.7  # of a grid's cells; a survey with obstructions fills more


@dataclass(frozen=True)
class Run:
    """How an output came about.

    Attributes:
        method: None if another program may have made it.
        options: The names of the reading options that were in force.
        joint: Whether neighbouring receivers were deblended together.
        filled: The share of the cells that hold a shot, if they were read as a grid; else 1.
    """

    method: Method | None = None
    options: Collection[str] = ()
    joint: bool = False
    filled: float = 1.0


def main_cause(run: Run, causes: Mapping[str, float]) -> str:
    """That of the error. Blending's own are all called crosstalk."""
    if _looks_misread(run, causes):
        return "crosstalk"
    named = [cause for cause in ("bias", "stray", "bursts") if causes[cause] > _MAIN]
    return max(named, key=causes.__getitem__, default="crosstalk")


def advise(run: Run, causes: Mapping[str, float]) -> str:
    """One or two sentences, given each cause's share of the error. No option in force is named."""
    cause, method = main_cause(run, causes), run.method
    if cause == "bias":
        if method is not None and method.removes_bias:
            return "Take the bias off the input with a low-cut filter, and deblend it again."
        return "The default method of seisblend deblend takes a bias out. So does a low-cut filter."
    if _looks_misread(run, causes):
        line = " If they follow one winding line, give --geometry line." * ("geometry" not in run.options)
        return f"The shots fill {run.filled:.0%} of the grid as it was read: see seisblend info.{line}"
    if cause == "stray":
        return f"Check that no shot is missing from the times. {_against_harmonics(run.options)}"
    if method is None:
        noise = "The input needs denoising. " * (cause == "bursts")
        return f"{noise}Compare with the result of seisblend deblend{' with no options' * (not noise)}."
    if cause == "bursts" and method.can_denoise:
        return "Try --denoise. " * (not method.denoise) + "Check that no shot is missing from the times."
    if (effort := getattr(method, "effort", None)) is None:
        return "Try the default method."
    if not _has_default_settings(method):
        return "Try the method's default settings."
    if causes["crosstalk"] > causes["lost"]:  # it shows, so the method went wrong: it did not run out of data
        alone = " Try --no-joint-receivers." * run.joint
        return f"Check the times and the geometry with seisblend info.{alone}"
    too_fast = "The shots are fired too fast for their spacing, so later shots drown the weak arrivals."
    return too_fast + " To gain a little, try --effort best." * (effort != "best")


def _has_default_settings(method: Any) -> bool:
    """Apart from more effort, denoising, and the windows that a trial chose for joined receivers."""
    try:
        plain = type(method)(effort="best" if method.effort == "best" else "default", denoise=method.denoise)
    except TypeError:  # a user's method with other parameters
        return True
    return method in (plain, *plain.joined_variants(1), *plain.joined_variants(2))


def _looks_misread(run: Run, causes: Mapping[str, float]) -> bool:
    """Shots that lack neighbours keep lone loud errors, which look like bursts of noise."""
    return run.filled < _SPARSE and causes["crosstalk"] + causes["bursts"] > 0.5


def _against_harmonics(options: Collection[str]) -> str:
    if not {"sweep", "linear_sweep"} & set(options):
        return "For vibroseis, give the pilot with --sweep, so that its harmonics are taken out."
    if "ground_force" not in options:
        return "If the vibrators' forces were recorded, give them with --ground-force."
    return "Check that each shot has its own ground force."
