import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisblend import InputError, SeisblendWarning
from seisblend.survey.geometry.grid import are_interleaved, place_by_index, place_shots
from seisblend.survey.lattice import LONGEST_GAP
from tests.survey.surveys import EAST_NORTH, patch

few = settings(max_examples=10)
seeds = st.integers(0, 10**6)


def placed(points, times=None, numbers=None, **options):
    """The grid, and (source, *place) of each shot."""
    order = np.arange(len(points))
    numbers, times = order if numbers is None else numbers, order if times is None else times
    grid, cells = place_shots(numbers, np.asarray(points, complex), times, **options)
    return grid, grid.index(cells)


def on_the_map(points, rng, jitter=0.0):
    moved = rng.uniform(-jitter, jitter, (2, len(points)))
    return (points + moved[0] + 1j * moved[1]) * np.exp(2j * np.pi * rng.random()) + EAST_NORTH


def assert_same_places(found, true):
    """Equal but for the origin and the direction of counting."""
    true = true - true.min()
    assert np.array_equal(found - found.min(), true) or np.array_equal(found.max() - found, true)


def assert_own_gathers(index, source, place):
    assert len(set(zip(index[0], source, strict=True))) == len(set(source)) == len(set(index[0]))
    for one in set(source):
        assert_same_places(index[1][source == one], place[source == one])


@few
@given(seeds, st.sampled_from([(25, 25), (50, 25), (25, 37.5), (200, 50)]))
def test_grid_at_any_azimuth_with_jitter_holes_and_a_ragged_outline(seed, spacing):
    rng = np.random.default_rng(seed)
    n_rows, n_columns = rng.integers(4, 14), rng.integers(12, 24)
    points, row, column = patch(n_rows, n_columns, spacing)
    kept = (rng.random(len(row)) > 0.1) & (column >= rng.integers(0, 3, n_rows)[row])
    grid, index = placed(on_the_map(points[kept], rng, 0.2 * min(spacing)))

    assert grid.spacing == pytest.approx(spacing, rel=0.05)
    assert_same_places(index[1], row[kept])
    assert_same_places(index[2], column[kept])


@few
@given(seeds, st.sampled_from([None, 600, 3000]), st.booleans())
def test_straight_or_curved_line_keeps_its_holes(seed, radius, towed):
    rng = np.random.default_rng(seed)
    place = np.flatnonzero(rng.random(rng.integers(20, 120)) > 0.1)
    points = 25.0 * place if radius is None else radius * np.exp(25j * place / radius)
    grid, index = placed(on_the_map(points, rng, 4), towed=towed)

    assert (grid.n_sources, grid.spacing) == (1, pytest.approx([25], rel=0.05))
    assert_same_places(index[1], place)


@given(
    seeds, st.integers(2, 3), st.sampled_from([25, 50, 100]), st.sampled_from([6.25, 12.5, 25]), st.booleans()
)
def test_sources_that_fire_in_turn_are_told_apart(seed, n_sources, apart, step, towed):
    rng = np.random.default_rng(seed)
    shot = np.flatnonzero(rng.random(n_sources * 40) > 0.05)
    points = step * shot + 1j * (apart * (shot % n_sources) + 60 * np.sin(step * shot / 700))
    _, index = placed(on_the_map(points, rng, 1.5), numbers=shot, towed=towed)
    assert_own_gathers(index, shot % n_sources, shot // n_sources)


@few
@given(seeds, st.floats(0, 6.28), st.booleans())
def test_two_vessels_at_their_own_pace_and_heading(seed, heading, numbered_in_turn):
    rng = np.random.default_rng(seed)
    place, vessel = np.concatenate([np.arange(50), np.arange(36)]), np.repeat([0, 1], [50, 36])
    points = np.where(vessel, 600 + 600j + 25 * (place - 18) * np.exp(1j * heading), 25 * place)
    times = place * np.where(vessel, 2.7, 2.0) + rng.uniform(-0.9, 0.9, len(place))
    order = np.argsort(times) if numbered_in_turn else np.arange(len(times))
    _, index = placed(on_the_map(points[order], rng, 2), times[order])
    assert_own_gathers(index, vessel[order], place[order])


@pytest.mark.parametrize(("n_lines", "owner", "pooled"), [(12, 1, True), (12, 6, False), (3, 1, False)])
def test_only_sources_that_take_turns_over_an_area_are_interleaved(n_lines, owner, pooled):
    line, point = np.indices((n_lines, 30)).reshape(2, -1)
    points = on_the_map(50 * (point + line % 3 / 3) + 50j * line, np.random.default_rng(0), jitter=1.0)
    times = 90 * (line // 3) + 3 * point + line % 3
    assert are_interleaved(points, times, line // owner % 3) == pooled


def test_a_line_fired_in_any_order_is_sorted_by_position():
    place = np.random.default_rng(0).permutation(50)
    assert_same_places(placed(25.0 * place)[1][1], place)


def test_sail_lines_of_a_streamer_follow_one_another_in_each_source():
    shot = np.arange(120)
    points = np.where(shot < 60, 12.5 * shot, 400j + 12.5 * (119 - shot)) + 50j * (shot % 2)
    grid, index = placed(points, shot + 3600.0 * (shot >= 60), towed=True)

    assert grid.n_sources == 2
    assert len(set(zip(*index, strict=True))) == 120
    assert grid.shape[0] <= 60 + LONGEST_GAP


@pytest.mark.parametrize(
    ("points", "again", "outline", "shape"),
    [
        (25.0 * np.arange(30), [7, 7, 20], (30,), (33,)),
        (patch(10, 12)[0], [7, 40, 51], (10, 12), (10, 15)),
        (patch(10, 12)[0], range(26, 33), (10, 12), (13, 12)),
        (patch(10, 12)[0], range(0, 120, 24), (10, 12), (10, 15)),
    ],
)
def test_reshoots_get_cells_of_their_own(points, again, outline, shape):
    grid, index = placed(np.append(points, points[again] + 1))
    assert (grid.outline, grid.shape, len(grid.extra_cells)) == (outline, shape, len(again))
    assert len(set(zip(*index, strict=True))) == index.shape[1]


def test_a_far_shot_does_not_stretch_the_line():
    assert placed(np.append(25.0 * np.arange(30), 4e5))[0].shape[0] <= 31 + LONGEST_GAP


def test_without_positions_gaps_in_the_numbers_are_holes():
    numbers = np.array([10, 12, 14, 18, 20, 22, 28, 30])
    grid, index = placed(np.full(8, np.nan), numbers=numbers)
    assert grid.spacing is None
    np.testing.assert_array_equal(index[1], (numbers - 10) // 2)


def test_a_line_among_grids_is_folded():
    points = np.append(patch(10, 12)[0], 9000 + 25.0 * np.arange(100))
    grid, index = placed(points, labels=np.repeat([0, 1], [120, 100]))
    assert grid.times_shape == (2, 10, 12)
    assert len(set(zip(*index, strict=True))) == 220


def test_given_line_and_point_numbers_may_rise_in_steps():
    points, row, column = patch(4, 5, (50, 25))
    grid, cells = place_by_index(np.stack([1000 + 4 * row, 2 * column]), points)
    assert grid.spacing == (50, 25)
    np.testing.assert_array_equal(cells, 5 * row + column)


@pytest.mark.parametrize(("spacing", "jitter"), [((12.5, 12.5), 0.5), ((25, 12.5), 0.5), ((20, 20), 0.4)])
def test_shots_anywhere_in_their_cells_and_in_any_order_are_binned_on_their_plan(spacing, jitter):
    rng = np.random.default_rng(0)
    points, row, column = (
        values[np.random.default_rng(1).permutation(1800)] for values in patch(36, 50, spacing, jitter=jitter)
    )
    kept = (np.hypot(row - 10, column - 12) > 4) & (column < 35 + row)
    grid, index = placed(on_the_map(points[kept], rng))
    assert sorted(grid.spacing) == pytest.approx(sorted(spacing), rel=0.01)
    design = np.column_stack([*index[1:], np.ones(kept.sum())])
    for planned in (row[kept], column[kept]):
        assert np.mean(np.abs(design @ np.linalg.lstsq(design, planned)[0] - planned) < 0.1) > 0.95


@settings(max_examples=4)
@given(seeds, st.integers(250, 500))
def test_shots_that_follow_no_plan_get_cells_of_their_own_beside_their_neighbours(seed, n):
    points = [1000, 700j] @ np.random.default_rng(seed).random((2, n))
    grid, index = placed(points)
    assert len(set(zip(*index, strict=True))) == n > np.prod(grid.outline) / 3
    inside = ~np.isin(np.ravel_multi_index(index, (1, *grid.shape)), grid.extra_cells)
    design = np.column_stack([*index[1:], np.ones(n)])[inside]
    moved = design @ np.linalg.lstsq(design, points[inside])[0] - points[inside]
    assert inside.mean() > 0.95 and np.std(moved) < max(grid.spacing)


def test_a_few_scattered_shots_are_warned_of_and_no_grid_is_forced_on_a_line():
    with pytest.warns(SeisblendWarning, match="follow no line or grid"):
        placed([1000, 1000j] @ np.random.default_rng(0).random((2, 50)))
    with pytest.raises(InputError, match="fit no grid"):
        placed(25.0 * np.arange(30), geometry="grid")


@pytest.mark.filterwarnings("ignore::seisblend.SeisblendWarning", "error::RuntimeWarning")
@given(st.lists(st.tuples(st.integers(-4, 4), st.integers(-4, 4)), min_size=1, max_size=40), st.booleans())
def test_any_positions_get_cells_on_a_bounded_grid(pairs, towed):
    grid, index = placed([25.0 * complex(*pair) for pair in pairs], towed=towed)
    assert len(set(zip(*index, strict=True))) == len(pairs)
    assert np.prod(grid.times_shape) <= (LONGEST_GAP + 1) ** 2 * len(pairs)
