import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from seisblend import Blending, InputError, qc

DT = 0.004
BLENDING = Blending([0.0, 0.3, 0.4, 2.0], 100, DT)
# A 25 Hz wave that arrives later with distance, at 2000 m/s on traces 10 m apart.
WAVE = np.cos(2 * np.pi * 25 * (np.arange(200) * DT - np.arange(32)[:, None] * 10 / 2000))
CALLS = {
    "plot_gather": (WAVE, DT),
    "plot_similarity": (WAVE, WAVE / 2, DT),
    "plot_spectra": (WAVE, WAVE / 2, DT),
    "plot_fk": (WAVE, DT),
    "plot_convergence": ([0.5, 0.1, 0.0],),
    "plot_residual": ([1e-3, np.nan, 0.0],),
    "plot_rms": ([2.0, 3.0], [1.0, np.nan]),
    "plot_shot_map": ([[0, 0], [10, 5]],),
    "plot_dither": (BLENDING,),
    "plot_fold": (BLENDING,),
}


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name", sorted({name for name in qc.__all__ if name.startswith("plot_")} - {"plot_comparison"})
)
def test_each_plot_draws_on_the_axes_given_and_returns_them(name, ax):
    assert getattr(qc, name)(*CALLS[name], ax=ax) is ax
    assert ax.has_data()
    assert ax.get_xlabel() and ax.get_ylabel()


def test_without_axes_the_plots_make_their_own():
    pyplot.switch_backend("agg")
    single, three = qc.plot_fold(BLENDING), qc.plot_comparison(WAVE, WAVE / 4, DT)
    assert single.figure is not three[0].figure
    assert len({ax.images[0].get_clim() for ax in three}) == 1
    assert np.allclose(three[2].images[0].get_array(), 0.75 * WAVE.T)
    pyplot.close("all")


def test_a_gather_has_real_axes_with_time_running_down(ax):
    qc.plot_gather(WAVE, DT, spacing=10, delay=1.0, ax=ax)
    assert ax.images[0].get_extent() == pytest.approx([-5, 315, 1.798, 0.998])


def test_a_plane_wave_lies_at_its_frequency_and_wavenumber(ax):
    image = qc.plot_fk(WAVE, DT, spacing=10, ax=ax).images[0]
    power, (left, right, bottom, top) = image.get_array(), image.get_extent()
    row, column = np.unravel_index(power.argmax(), power.shape)
    assert bottom + (row + 0.5) / power.shape[0] * (top - bottom) == pytest.approx(25)
    assert left + (column + 0.5) / power.shape[1] * (right - left) == pytest.approx(12.5)


def test_spectra_share_the_scale_of_the_input(ax):
    lines = qc.plot_spectra(WAVE, WAVE / 10, DT, ax=ax).lines
    assert [line.get_ydata().max() for line in lines] == pytest.approx([0, -20, 20 * np.log10(0.9)])
    assert lines[0].get_xdata()[lines[0].get_ydata().argmax()] == pytest.approx(25)


def test_dither_shows_the_intervals(ax):
    assert qc.plot_dither(BLENDING, ax=ax).lines[0].get_ydata() == pytest.approx([0.3, 0.1, 1.6])


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("plot_gather", (np.zeros((2, 3, 4)), DT)),
        ("plot_gather", (WAVE, 0)),
        ("plot_fk", (WAVE * np.nan, DT)),
        ("plot_spectra", (WAVE, WAVE[1:], DT)),
        ("plot_rms", ([1, 2], [1])),
        ("plot_shot_map", ([1, 2, 3],)),
    ],
)
def test_bad_input_is_refused(name, arguments, ax):
    with pytest.raises(InputError):
        getattr(qc, name)(*arguments, ax=ax)
