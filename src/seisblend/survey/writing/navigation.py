"""Positions from navigation files, for traces whose headers lack them or are to have them replaced."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.navigation import read_groups
from seisblend.formats.navigation.groups import Groups
from seisblend.formats.sets.tables import plain_label
from seisblend.formats.times_table import TimesTable
from seisblend.survey.index.combed import ShotTraces
from seisblend.survey.index.continuous import Records
from seisblend.survey.index.headers import source_points
from seisblend.survey.index.receivers import Receivers
from seisblend.survey.shots import Shots
from seisblend.survey.writing.collecting import listed
from seisblend.survey.writing.facts import Facts


class Navigation(NamedTuple):
    """Points are x + iy in metres on the headers' map, and NaN where the files give none."""

    sources: Array  # for each shot
    needed: bool = True  # by the traces that were looked at; others may need it all the same
    groups: Array | None = None  # (receivers, shots, 3): x, y and depth of towed receivers
    cables: Array | None = None  # for each receiver; 0 if the files do not list it

    def of_receivers(self, chosen: range) -> "Navigation":
        own = slice(chosen.start, chosen.stop)
        return (
            self
            if self.groups is None or self.cables is None
            else self._replace(groups=self.groups[own], cables=self.cables[own])
        )


def with_navigation(facts: Facts, navigation: Navigation | None) -> Facts:
    """With the towed receivers where the navigation puts them, so that they can be sorted and selected so."""
    if navigation is None or navigation.groups is None or navigation.cables is None:
        return facts
    towed = navigation.groups[..., 0] + 1j * navigation.groups[..., 1] - navigation.sources
    shot = np.isfinite(towed).argmax(axis=1)
    points, depths = towed[np.arange(len(shot)), shot], navigation.groups[np.arange(len(shot)), shot, 2]
    columns = (
        facts.columns | {"receiver_elevation": -depths / facts.units.length}
        if np.isfinite(depths).any()
        else facts.columns
    )
    if not facts.knows("cable"):
        columns = columns | {"cable": np.where(navigation.cables, navigation.cables, np.nan)}
    return replace(facts, columns=columns, receiver_points=points, towed=True)


def find_navigation(
    indexed: ShotTraces | Records, shots: Shots, as_read: TimesTable | None
) -> Navigation | None:
    """None if there is nothing to merge. `as_read` is the table before it was put on the headers' map."""
    options, table, receivers = indexed.options, indexed.table, indexed.assignment.receivers
    if isinstance(indexed, Records) or options.delivery == "unblended":
        return None
    x, y = (listed(indexed, shots, axis) for axis in "xy")
    if table is None or as_read is None or x is None or y is None or not indexed.headers.one_map:
        if options.override_positions and options.receiver_table is None:
            raise InputError(
                "--override-positions needs positions on the map of the headers, and none were given. Give "
                "SPS, P1/90, P1/11 or a table with x and y as --times or --navigation, and --crs if need be."
            )
        return (
            Navigation(np.full(len(shots), complex(np.nan, np.nan))) if options.override_positions else None
        )
    sources = x + 1j * y
    placed = source_points(indexed.headers, indexed.witness, None).all()
    alone = Navigation(sources, options.override_positions or not placed)
    if options.receiver_table is not None or not (
        options.override_positions or receivers.layout == "channels"
    ):
        return alone
    if (groups := towed_groups(options.files("navigation") or options.files("times"))) is None:
        return alone
    if as_read.x is None or table.x is None or not np.allclose(as_read.x, table.x, rtol=0, equal_nan=True):
        warn(f"{table.origin} is on another map than the headers, so its receivers are not merged.")
        return alone
    return Navigation(
        sources, True, *_by_receiver(groups, _shots_of(groups, table, shots), receivers, len(shots))
    )


def towed_groups(paths: Iterable[str]) -> Groups | None:
    found = [groups for path in paths if (groups := read_groups(Path(path))) is not None]
    return Groups(*map(np.concatenate, zip(*found, strict=True))) if found else None


def _shots_of(groups: Groups, table: TimesTable, shots: Shots) -> Array:
    """For each row of `groups`, its shot; −1 if the survey has none such."""
    own = np.flatnonzero(shots.row >= 0)[::-1]
    points = (table.shot if table.point is None else table.point)[shots.row[own]].tolist()
    lines = [""] * len(own) if table.line is None else map(plain_label, table.line[shots.row[own]].tolist())
    known = dict(zip(zip(lines, points, strict=True), own.tolist(), strict=True))
    new = np.append(True, (groups.point[1:] != groups.point[:-1]) | (groups.line[1:] != groups.line[:-1]))
    names = zip(map(plain_label, groups.line[new]), groups.point[new].tolist(), strict=True)
    return np.array([known.get(name, -1) for name in names])[np.cumsum(new) - 1]


def _by_receiver(groups: Groups, shot: Array, receivers: Receivers, n_shots: int) -> tuple[Array, Array]:
    """`Navigation.groups` and `.cables`."""
    names, which = np.unique(groups.cable.astype(np.int64) << 32 | groups.group, return_inverse=True)
    found = np.full((len(names) + 1, n_shots + 1, 3), np.nan)  # the last of each stands for none
    found[which, shot] = np.stack([groups.points.real, groups.points.imag, groups.depth], axis=1)
    cable, group = np.divmod(names, 2**32)
    own = _groups_of(receivers, cable, group, found[:-1, :-1, 0] + 1j * found[:-1, :-1, 1])
    if lost := [receivers.name(k) for k in np.flatnonzero(np.isnan(found[own, :-1, 0]).all(axis=1)).tolist()]:
        others = f" and {len(lost) - 1} more" * (len(lost) > 1)
        warn(f"The navigation has no position for {lost[0]}{others}, so their headers stay as they are.")
    return found[own, :-1], np.append(cable, 0)[own]


def _groups_of(receivers: Receivers, cable: Array, group: Array, points: Array) -> Array:
    """For each receiver, its place among the navigation's groups, which rise by cable; −1 for none."""
    channels, cables = receivers.channel.tolist(), np.unique(cable)
    if len(np.unique(group)) == len(group):  # the groups are numbered like the channels
        places = {number: k for k, number in enumerate(group.tolist())}
        return np.array([places.get(channel, -1) for channel in channels])
    if len(set(zip(channels, receivers.component.tolist(), strict=True))) == len(channels):
        before = np.cumsum([0, *(group[cable == one].max() for one in cables)])  # the channels run on
        places = {
            number: k for k, number in enumerate((group + before[np.searchsorted(cables, cable)]).tolist())
        }
        return np.array([places.get(channel, -1) for channel in channels])
    # Both start again on each cable. The receivers' count from starboard, and the navigation's may not.
    shot = np.isfinite(points).sum(axis=0).argmax()
    first = points[cable == cables[0], shot]
    ahead = first[np.isfinite(first)][0] - first[np.isfinite(first)][-1]
    sides = [np.nanmean((points[cable == one, shot] * ahead.conjugate()).imag) for one in cables]
    if len(cables) != receivers.cable.max():
        raise InputError(
            f"The navigation lists {len(cables)} cables and the data have {receivers.cable.max()}, so they "
            "cannot be paired. Give the navigation of these cables alone."
        )
    from_starboard = 1 + np.argsort(np.argsort(sides))[np.searchsorted(cables, cable)]
    pairs = {name: k for k, name in enumerate(zip(from_starboard.tolist(), group.tolist(), strict=True))}
    return np.array([pairs.get(name, -1) for name in zip(receivers.cable.tolist(), channels, strict=True)])
