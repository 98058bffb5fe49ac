"""The time scales that files name, and the seconds between them."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array

GPS_EPOCH = 315_964_800  # 6 January 1980, in seconds from 1970

# The days that began after a leap second since then, from IERS Bulletin C.
_LEAPS = np.array(
    "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 "  # noqa: SIM905
    "1999-01 2006-01 2009-01 2012-07 2015-07 2017-01".split(),
    "M8[s]",
).astype(np.int64)


class Basis(NamedTuple):
    """A clock that runs `ahead` seconds before UTC or GPS time."""

    scale: Literal["UTC", "GPS"]
    ahead: float = 0.0

    def lead(self, moments: ArrayLike) -> Array:
        """Seconds ahead of UTC when this clock shows `moments`, counted from 1970."""
        leaps = np.searchsorted(_LEAPS + np.arange(len(_LEAPS)), np.subtract(moments, self.ahead), "right")
        return self.ahead + leaps * (self.scale == "GPS")

    def __str__(self) -> str:
        return f"{self.scale} time" if not self.ahead else f"{self.scale} {self.ahead / 3600:+g} h"


UTC, GPS = Basis("UTC"), Basis("GPS")
