import numpy as np
import pytest

from seisblend import InputError, SeisblendError
from seisblend.operators import Operator
from seisblend.solvers import largest_eigenvalue, projected_gradient


class Dense(Operator):
    def __init__(self, matrix):
        self.matrix, self.data_shape, self.model_shape = matrix, matrix.shape[:1], matrix.shape[1:]

    def forward(self, model):
        return self.matrix @ model

    def adjoint(self, data):
        return self.matrix.T @ data


RNG = np.random.default_rng(0)
MATRIX, DATA, WEIGHTS = RNG.standard_normal((30, 12)), RNG.standard_normal(30), RNG.uniform(0, 1, 30)


def keep(estimate, progress):
    return estimate


def test_power_iteration_finds_the_largest_eigenvalue():
    expected = np.linalg.eigvalsh(MATRIX.T * WEIGHTS @ MATRIX)[-1]
    assert largest_eigenvalue(Dense(MATRIX), WEIGHTS, iterations=200) == pytest.approx(expected, rel=1e-4)


def test_without_a_filter_it_solves_least_squares():
    estimate, misfit = projected_gradient(Dense(MATRIX), DATA, keep, iterations=400, momentum=0.5)
    np.testing.assert_allclose(estimate, np.linalg.lstsq(MATRIX, DATA)[0], atol=1e-8)
    assert misfit[-1] == pytest.approx(np.linalg.norm(DATA - MATRIX @ estimate) / np.linalg.norm(DATA))


@pytest.mark.parametrize(("rule", "momentum"), [("fixed", 0.0), ("fixed", 0.7), ("sqrt", 0.0)])
@pytest.mark.parametrize("initial", [None, np.ones(12)])
@pytest.mark.parametrize("in_place", [False, True])
def test_matches_the_textbook_loop(rule, momentum, initial, in_place):
    def squash(estimate, progress):
        return np.tanh(estimate, out=estimate if in_place else None)

    def step(x, length):
        return x + length * MATRIX.T @ (WEIGHTS * (DATA - MATRIX @ x))

    x = before = np.zeros(12) if initial is None else initial
    for k in range(1, 7):
        x, before = np.tanh(step(x + momentum * (x - before), 0.02 / (k**0.5 if rule == "sqrt" else 1))), x
    options = {"weights": WEIGHTS, "step": 0.02, "step_rule": rule, "momentum": momentum, "initial": initial}
    solution = projected_gradient(Dense(MATRIX), DATA, squash, iterations=6, end_on_data=True, **options)
    np.testing.assert_allclose(solution.estimate, step(x, 0.02))


def test_a_callback_sees_each_iteration_and_can_stop():
    seen = []

    def watch(state):
        seen.append((state.iteration, state.iterations, state.misfit, state.estimate))
        return state.iteration == 3

    estimate, misfit = projected_gradient(Dense(MATRIX), DATA, keep, iterations=9, callback=watch)
    assert [row[:3] for row in seen] == [(k + 1, 9, misfit[k]) for k in range(3)]
    np.testing.assert_array_equal(seen[-1][3], estimate)
    assert not np.array_equal(seen[0][3], estimate)


def test_a_faulty_filter_is_named():
    with pytest.raises(InputError, match="shape"):
        projected_gradient(Dense(MATRIX), DATA, lambda x, progress: x[1:], iterations=2)
    with pytest.raises(SeisblendError, match="Iteration 1 gave NaN"):
        projected_gradient(Dense(MATRIX), DATA, lambda x, progress: x * np.nan, iterations=2)
