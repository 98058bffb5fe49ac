import gc
import os

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from benchmarks.cases import DATA, load_case
from seisblend.cli.app import main

settings.register_profile(
    "quick",
    max_examples=25,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
gc.set_threshold(50_000)  # as the command does


@pytest.fixture(scope="session", autouse=True)
def no_waiting_for_the_disk():
    """No test cuts the power, so `fsync` only checks its file."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", os.fstat)
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of public data; the test is skipped without it."""
    if not (DATA / "cases").is_dir():
        pytest.skip("public data not found: set SEISBLEND_DATA to its folder")
    return DATA


@pytest.fixture(scope="session")
def case(shared):
    """case(name) loads a benchmark case; the test is skipped without it."""

    def load(name):
        if not (shared / "cases" / f"{name}.npz").is_file():
            pytest.skip(f"no case {name} in {shared}")
        return load_case(name)

    return load


@pytest.fixture(scope="session")
def dot_test():
    """dot_test(operator) asserts that <A x, y> equals <x, Aᴴ y>."""

    def check(operator, dtype=np.float32, tolerance=1e-4):
        rng = np.random.default_rng(0)
        model = rng.standard_normal(operator.model_shape).astype(dtype)
        image = operator.forward(model)
        # Data that lean on A x keep the product far from zero, so the relative error means something.
        noise = rng.standard_normal(operator.data_shape) * np.sqrt(np.mean(np.square(image, dtype=float)))
        data = (noise + image / np.sqrt(image.size) * 10).astype(dtype)
        back = operator.adjoint(data)
        assert image.shape == tuple(operator.data_shape)
        assert back.shape == tuple(operator.model_shape)
        left, right = np.vdot(image.astype(float), data), np.vdot(model.astype(float), back)
        assert left == pytest.approx(right, rel=tolerance)

    return check


@pytest.fixture
def run(capsys):
    """run("info", path) runs the command in this process: (exit status, standard output, standard error)."""

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code or 0, *capsys.readouterr()

    return call
