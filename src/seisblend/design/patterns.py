"""Every kind of schedule by the name that the command gives it."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from seisblend.arrays import Shape
from seisblend.design.continuous import DISTRIBUTIONS, dithered, random_intervals, vessels
from seisblend.design.experiments import CROSSLINE_PATTERNS, crossline, groups
from seisblend.design.schedule import Schedule
from seisblend.errors import InputError

_PATTERNS: dict[str, Callable[..., Schedule]] = {
    "dither": dithered,
    **{name: partial(random_intervals, distribution=name) for name in DISTRIBUTIONS},
    "vessels": vessels,
    "groups": groups,
    **{name: partial(crossline, pattern=name) for name in CROSSLINE_PATTERNS},
}


def by_name(name: str, shots: int | Shape, record_length: float, /, **options: Any) -> Schedule:
    """The schedule of the pattern called `name`. An option that it has no use for is refused."""
    if name not in _PATTERNS:
        raise InputError(f"There is no pattern {name!r}. Choose one of: {', '.join(_PATTERNS)}.")
    known = inspect.signature(_PATTERNS[name]).parameters
    for option in options.keys() - known.keys():
        users = [other for other, make in _PATTERNS.items() if option in inspect.signature(make).parameters]
        raise InputError(
            f"The {name} pattern has no {option}. Leave it out, or choose one of: {', '.join(users)}."
        )
    for option, parameter in known.items():
        required = parameter.kind is parameter.KEYWORD_ONLY and parameter.default is parameter.empty
        if required and option not in options:
            raise InputError(f"The {name} pattern needs its {option}. Give --{option}.")
    return _PATTERNS[name](shots, record_length, **options)
