"""A synthetic pilot, modelled at the positions of the schedule itself."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from seisblend.arrays import Array, positive
from seisblend.design.pilot import KINDS, WATER_DEPTH, Pilot, area_name
from seisblend.design.plans.vessels import VesselPlan
from seisblend.design.prediction.firings import Firings, Shoot, fire_at_pace, holds_overlaps
from seisblend.errors import InputError
from seisblend.methods.base import Method
from seisblend.solvers.gradient import Filter
from seisblend.survey.geometry.grid import place_shots
from seisblend.survey.lattice import as_xy, neighbour_distance, principal_axis
from seisblend.synthetic.areas import shoot
from seisblend.synthetic.earth import WATER_VELOCITY

_SAMPLES, _FEWEST_SHOTS, _MOST_SHOTS = 2.2e6, 360, 1700  # in one draw
_CHANNELS = (200.0, 800.0, 2000.0)  # metres behind the sources
# For a schedule without positions: sources, metres between a source's shots, and between lines.
_USUAL_LAYOUT = {"node": (3, 50.0, 50.0), "streamer": (1, 25.0, 50.0), "vibroseis": (1, 25.0, 25.0)}


@dataclass(frozen=True)
class SyntheticPilot:
    """A random earth under the schedule's own shots: those nearest to a receiver in their middle.

    Attributes:
        kind: "node" on the sea floor, three channels of a "streamer", or a land receiver for "vibroseis".
        water_depth: Metres.
        method: As in `seisblend.deblend`.
        spacing: Metres between lines and between a source's shots, for a schedule without positions.
        reach: Metres from the receiver to the farthest shots, along and across the lines. Default: as far
            as a few seconds of deblending allow.

    Raises:
        InputError: There is no such kind, or a length is not above zero.
    """

    kind: str = "node"
    _: KW_ONLY
    water_depth: float = WATER_DEPTH
    method: str | Method | Filter = "fourier"
    spacing: tuple[float, ...] | None = None
    reach: float | None = None

    def __post_init__(self) -> None:
        if self.kind not in _USUAL_LAYOUT:
            raise InputError(f"There is no synthetic pilot {self.kind!r}. Choose one of: {', '.join(KINDS)}.")
        positive(self.water_depth, "water_depth")
        for metres in (*(self.spacing or ()), self.reach or 1):
            positive(metres, "spacing")

    @property
    def name(self) -> str:
        return area_name(self.kind, self.water_depth)

    @property
    def _usual_sources(self) -> int:
        return _USUAL_LAYOUT[self.kind][0]

    def _shoots(self, firings: Firings, n_samples: int, dt: float, seed: int) -> list[Shoot]:
        water_time = {"node": 1, "streamer": 2}.get(self.kind, 0) * self.water_depth / WATER_VELOCITY
        if water_time > n_samples * dt / 1.5:
            raise InputError(
                f"Sound takes {water_time:.2f} s through {self.water_depth:g} m of water, which leaves "
                f"little of a record of {n_samples * dt:g} s. Give a longer record, or shallower water."
            )
        rng = np.random.default_rng(seed)
        laid_out = firings if firings.points is not None else self._usual(firings, n_samples, dt)
        chosen, middle, reach = self._patch(laid_out, n_samples)
        patch = laid_out.take(chosen)
        assert patch.points is not None
        points, towed = patch.points - middle, self.kind == "streamer"
        order = np.argsort(patch.numbers, kind="stable")
        labels = patch.labels[order] if towed and patch.labels is not None else None
        grid, placed = place_shots(
            patch.numbers[order], points[order], patch.times[order], labels, towed=towed
        )
        cells = placed[np.argsort(order)]

        def in_cells(values: Array, empty: float) -> Array:
            filled = np.full((np.prod(grid.times_shape), *values.shape[1:]), empty, values.dtype)
            filled[cells] = values
            return filled.reshape(*grid.times_shape, *values.shape[1:])

        shoots = []
        for receiver in _channels(patch, points) if towed else [np.array(0j)]:
            traces = shoot(self.kind, points, receiver, n_samples, dt, self.water_depth, seed)
            pilot = Pilot(
                in_cells(traces, 0),
                dt,
                spacing=grid.spacing,
                method=self.method,
                name=self.name,
                source_xy=in_cells(as_xy(points), np.nan),
                receiver_xy=in_cells(as_xy(receiver), np.nan) if towed else as_xy(receiver),
                source_axis=grid.n_sources > 1,
                numbers=in_cells(np.argsort(order), -1),
            )
            if laid_out is firings and holds_overlaps(firings.times, chosen, n_samples * dt):
                how = f"{len(chosen)} shots fire at their own places and times"
                within = f", out to {reach:.0f} m from the receiver" * (not towed)
                shoots.append(Shoot(pilot, in_cells(patch.times, np.nan), f"{how}{within}."))
                continue
            paced = fire_at_pace(firings, pilot, rng)
            if laid_out is not firings:
                metres = " × ".join(f"{value:g}" for value in self._usual_spacing[towed:])
                assumed = f"The schedule has no positions, so the shots are taken to lie {metres} m apart."
                paced = paced._replace(how=f"{paced.how} {assumed}")
            shoots.append(paced)
        return shoots

    def _most_shots(self, n_samples: int) -> int:
        return int(np.clip(_SAMPLES / n_samples, _FEWEST_SHOTS, _MOST_SHOTS)) // (
            1 + (self.kind == "streamer")
        )

    def _patch(self, firings: Firings, n_samples: int) -> tuple[Array, complex, float]:
        """The shots that are modelled, the receiver's place, and their reach from it."""
        points, most = firings.points, self._most_shots(n_samples)
        assert points is not None
        everything = np.arange(len(points))
        if self.kind == "streamer":
            return everything[:most], complex(points[:most].mean()), 0.0
        # Of a large survey, the receiver lies under one vessel, and hears the others while that one passes.
        alone = firings.n_vessels > 1 and firings.sources > 0 and len(points) > most
        own = everything[firings.vessel == np.bincount(firings.vessel).argmax()] if alone else everything
        lag = firings.sources or 1
        steps = points[own[lag:]] - points[own[:-lag]]
        along = principal_axis(np.append(steps, -steps) if firings.sources else points)
        local = points[own] / along
        middle = complex(np.median(local.real), np.median(local.imag))
        middle += (0.9 + 0.7j) * neighbour_distance(local[:: len(local) // 10**5 + 1])
        distance = np.abs(as_xy(local - middle)).max(axis=-1)
        reach = np.sort(distance)[: most // firings.n_vessels if alone else most][-1]
        if self.reach is not None:
            reach = max(self.reach, np.sort(distance)[:64][-1])
        chosen = own[distance <= reach]
        if alone:
            times = firings.times[chosen]
            wait = np.median(np.diff(times)) if len(times) > 1 else 0
            before, after = np.searchsorted(times, [firings.times - wait, firings.times + wait])
            chosen = np.union1d(chosen, np.setdiff1d(everything[after > before], own))
        return chosen, middle * along, float(distance[distance <= reach].max())

    @property
    def _usual_spacing(self) -> tuple[float, float]:
        """Between lines, and along them."""
        _, along, across = _USUAL_LAYOUT[self.kind]
        return (across, along) if self.spacing is None else (self.spacing[0], self.spacing[-1])

    def _usual(self, firings: Firings, n_samples: int, dt: float) -> Firings:
        """The shots of one vessel on a carpet twice as long as wide, or on a streamer's line."""
        (across, along), most = self._usual_spacing, self._most_shots(n_samples)
        lines = 1 if self.kind == "streamer" else round(np.sqrt(most * along / across / 2) / firings.sources)
        lines = int(np.clip(lines, 1, most // (8 * firings.sources) or 1))
        plan = VesselPlan(
            record_length=n_samples * dt,
            dt=dt,
            speed=4.5,
            pop_spacing=along / firings.sources,
            line_spacing=across,
            sources=firings.sources,
            lines=lines,
            shots=max(most // (lines * firings.sources), 2) * lines * firings.sources,
        )
        return Firings.of(plan.schedule())


def _channels(firings: Firings, points: Array) -> list[Array]:
    """Where each channel is at each shot. The first vessel tows the streamer."""
    towing, n = firings.vessel == firings.vessel[0], firings.sources or 1
    times, track = (np.convolve(v[towing], np.ones(n) / n, "valid") for v in (firings.times, points))
    if len(track) < 2:
        raise InputError(f"{len(points)} shots are too few to show which way the streamer lies. Give more.")
    heading = np.gradient(track)
    heading = np.exp(1j * np.angle(np.interp(firings.times, times, heading)))
    return [np.interp(firings.times, times, track) - offset * heading for offset in _CHANNELS]
