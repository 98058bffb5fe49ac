"""Numbers that describe a schedule without any data. Each takes a `Blending` or a `Schedule`.

Γ(ω) has a row for each shot and holds amplitude · exp(−iω time). An entry of ΓΓᴴ is zero unless the traces
of its two shots overlap, and sₖ(ω) is the sum along its sub-diagonal k. Shots count along the last axis
first. Source signatures are left out.
"""

from typing import Literal, NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.design import spectra
from seisblend.design.autocorrelation import autocorrelation_incoherency
from seisblend.design.schedule import Schedule
from seisblend.errors import InputError
from seisblend.operators.blending import Blending
from seisblend.pace import paces, time_ratio
from seisblend.qc.attributes import fold_shares, mean_fold

Form = Literal["amplitude", "energy", "autocorrelation"]
FORMS: tuple[Form, ...] = ("amplitude", "energy", "autocorrelation")


class Fold(NamedTuple):
    """How many shots are live at once, over the time that any is."""

    mean: float
    largest: int


def survey_time_ratio(blending: Blending | Schedule) -> float:
    """The record length over the mean time between firings: how many times faster than without overlap.

    Line turns and other pauses are left out.

    Args:
        blending: The firing times, as a `Blending` or a `Schedule`.

    Returns:
        The ratio; above 1 where shots overlap on average.

    Raises:
        InputError: `blending` is neither a `Blending` nor a `Schedule`.
    """
    operator = as_blending(blending)
    seconds = operator.firings.position * operator.dt
    found = blending.paces() if isinstance(blending, Schedule) else paces(seconds)
    return time_ratio(seconds, operator.n_samples * operator.dt, found)


def blending_fold(blending: Blending | Schedule) -> Fold:
    """The mean and the largest number of shots that are live at once.

    Args:
        blending: The firing times, as a `Blending` or a `Schedule`.

    Returns:
        The mean and the largest blending fold.

    Raises:
        InputError: `blending` is neither a `Blending` nor a `Schedule`.
    """
    blending = as_blending(blending)
    return Fold(mean_fold(blending), len(fold_shares(blending)) - 1)


def incoherency(blending: Blending | Schedule, form: Form = "amplitude") -> float:
    r"""Reinicke's incoherency: near 0 when all shots interfere alike, and 1 when the interference cancels.

    $$
    \mu = \frac{\left(\sum_f |s_0(f)|\right)^2}{\sum_k \left(\sum_f |s_k(f)|\right)^2}
    $$

    That is the amplitude form. sₖ is the sum along sub-diagonal k of blending followed by its adjoint.

    Args:
        blending: The firing times, as a `Blending` or a `Schedule`.
        form: "amplitude" is (Σ|s₀|)² / Σₖ (Σ|sₖ|)² and "energy" is Σ|s₀|² / Σₖ Σ|sₖ|², with the inner sums
            over all frequencies. "autocorrelation" is R(0)² / Σ R², where R is the autocorrelation of the
            firings over shot, experiment and time.

    Returns:
        From 0 to 1.

    Raises:
        InputError: `form` is unknown.

    References:
        C. Reinicke, *Seismic deblending of simultaneous crossline sources*, MSc thesis draft, TU Delft, 2015.
    """
    if form not in FORMS:
        raise InputError(f"form is {form!r}. Choose one of: {', '.join(FORMS)}.")
    if form == "autocorrelation":
        return autocorrelation_incoherency(as_blending(blending))
    return float(incoherency_by_diagonal(blending, form)[0])


def incoherency_by_diagonal(blending: Blending | Schedule, form: Form = "amplitude") -> Array:
    """The share of sub-diagonals ±k in the denominator of the incoherency, for k = 0, 1, ... shots apart.

    The shares add up to 1, and the first is the incoherency. A peak shows which shots interfere coherently.

    Args:
        blending: The firing times, as a `Blending` or a `Schedule`.
        form: "amplitude" or "energy", as in `incoherency`.

    Returns:
        (shots,).

    Raises:
        InputError: `form` is neither of those.
    """
    if form not in FORMS[:2]:
        raise InputError(f"form is {form!r}. By sub-diagonal, choose 'amplitude' or 'energy'.")
    blending = as_blending(blending)
    shares = np.zeros(blending.times.size)
    for k, sums in spectra.diagonal_sums(blending):
        # Zero and Nyquist count half, as all the others stand for their negative twins too.
        over_frequency = np.trapezoid(sums) ** 2 if form == "amplitude" else np.trapezoid(sums**2)
        shares[k] = np.where(k == 0, 1, 2) * over_frequency
    return shares / shares.sum()


def incoherency_by_frequency(blending: Blending | Schedule) -> tuple[Array, Array]:
    """The incoherency at each frequency, |s₀|² / Σₖ |sₖ|².

    Args:
        blending: The firing times, as a `Blending` or a `Schedule`.

    Returns:
        The frequencies in Hz, and the incoherency from 0 to 1 at each.

    Raises:
        InputError: `blending` is neither a `Blending` nor a `Schedule`.
    """
    blending = as_blending(blending)
    hertz = spectra.frequencies(blending)
    main, others = np.zeros((2, len(hertz)))
    for k, sums in spectra.diagonal_sums(blending):
        main += (sums[k == 0] ** 2).sum(axis=0)
        others += 2 * (sums[k > 0] ** 2).sum(axis=0)
    return hertz, np.divide(main, main + others, out=np.ones_like(main), where=others > 0)


def as_blending(given: Blending | Schedule) -> Blending:
    blending = given.blending() if isinstance(given, Schedule) else given
    if not isinstance(blending, Blending):
        raise InputError(f"blending is a {type(given).__name__}. Give Blending(times, n_samples, dt).")
    if not blending.firings.amplitude.any():
        raise InputError("All amplitudes of the blending are zero. Give some shot a strength.")
    return blending
