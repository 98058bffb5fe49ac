import numpy as np
import pytest
from scipy.optimize import linprog

from seisblend import InputError
from seisblend.solvers.reweighted import reweighted_least_squares
from tests.solvers.test_gradient import Dense


@pytest.fixture
def system():
    """A matrix, a sparse model, and its data with outliers."""
    rng = np.random.default_rng(0)
    matrix, model = rng.standard_normal((120, 30)) / np.sqrt(120), np.zeros(30)
    model[[3, 11, 20]] = 5, -4, 3
    data = matrix @ model
    data[::12] += 3 * rng.standard_normal(10)
    return matrix, model, data


def test_both_norms_two_is_damped_least_squares(system):
    matrix, _, data = system
    found = reweighted_least_squares(Dense(matrix), data, p=2, q=2, penalty=0.3).estimate
    np.testing.assert_allclose(found, np.linalg.solve(matrix.T @ matrix + 0.3 * np.eye(30), matrix.T @ data))


def test_both_norms_one_reaches_the_linear_programme(system):
    matrix, _, data = system
    found = reweighted_least_squares(Dense(matrix), data, p=1, q=1, penalty=1.0, iterations=30).estimate
    best = linprog(np.ones(300), A_eq=np.hstack([matrix, -matrix, np.eye(120), -np.eye(120)]), b_eq=data).fun
    assert np.abs(data - matrix @ found).sum() + np.abs(found).sum() < 1.03 * best


def test_samples_that_are_not_live_have_no_say(system):
    matrix, model, data = system
    live = np.arange(120) % 12 != 0
    found, misfit = reweighted_least_squares(Dense(matrix), data, p=2, q=2, penalty=1e-9, live=live)
    np.testing.assert_allclose(found, model, atol=1e-6)
    assert misfit[-1] < 1e-6


@pytest.mark.parametrize(("p", "q"), [(1, 1), (1, 2), (2, 1), (2, 2)])
def test_the_unit_does_not_matter(system, p, q):
    matrix, _, data = system
    small, large = (
        reweighted_least_squares(Dense(matrix), data * unit, p=p, q=q, penalty=0.5).estimate / unit
        for unit in (1e-9, 1e9)
    )
    np.testing.assert_allclose(small, large, atol=1e-4)


def test_a_callback_ends_the_run(system):
    matrix, _, data = system
    options = {"p": 1, "q": 1, "penalty": 1.0, "callback": lambda state: state.iteration == 2}
    assert len(reweighted_least_squares(Dense(matrix), data, **options).misfit) == 2


@pytest.mark.parametrize("bad", [{"p": 3}, {"q": 0}, {"p": 1.5}, {"penalty": 0}, {"steps": 0}])
def test_bad_arguments(system, bad):
    matrix, _, data = system
    with pytest.raises(InputError):
        reweighted_least_squares(Dense(matrix), data, **{"p": 1, "q": 1, "penalty": 1.0} | bad)
