"""Small test surveys, written and read back with segyio."""

from dataclasses import dataclass, field, replace

import numpy as np
import segyio

import seisblend
from seisblend.synthetic import ricker

DT = 0.004
EAST_NORTH = 431_000 + 6_780_000j


def wavefield(sources, receivers, n_samples=200):
    """(receivers, shots, samples) of three dipping reflectors. Positions are x + iy; receivers may move."""
    receivers = np.reshape(receivers, (len(receivers), -1))
    offset, midpoint = np.abs(sources - receivers), (sources + receivers) / 2
    along = (midpoint - midpoint.mean()).real + 0.5 * (midpoint - midpoint.mean()).imag
    time, traces = np.arange(n_samples) * DT, 0
    for depth, velocity, dip, size in (
        (0.2, 3000, 4e-5, 1),
        (0.4, 3500, -9e-5, -0.7),
        (0.6, 4000, 7e-5, 0.5),
    ):
        arrival = np.hypot(depth * n_samples * DT + dip * along, offset / velocity)
        traces = traces + size * (1 + 0.2 * np.sin(along / 150))[..., None] * ricker(
            time - arrival[..., None], 18
        )
    return traces.astype(np.float32)


def dithered(n, interval=0.4, seed=0, whole=True):
    """Firing times that rise, on whole samples or between them."""
    times = (np.arange(n) + 0.5 + np.random.default_rng(seed).uniform(-0.45, 0.45, n)) * interval
    return np.round(times / DT) * DT if whole else times


def patch(rows, columns, spacing=(25.0, 25.0), azimuth=90.0, jitter=0.0, seed=0):
    """(positions, row, column) of a grid that is shot back and forth."""
    row, column = np.divmod(np.arange(rows * columns), columns)
    column = np.where(row % 2, columns - 1 - column, column)
    moved = np.random.default_rng(seed).uniform(-jitter, jitter, (2, len(row)))
    local = (column + moved[0]) * spacing[1] + 1j * (row + moved[1]) * spacing[0]
    return local * np.exp(1j * np.radians(90 - azimuth)), row, column


def write_traces(path, samples, headers, dt=DT, endian="big", sample_format=5):
    """`headers` maps a first byte to one value or one for each trace."""
    spec = segyio.spec()
    spec.samples, spec.tracecount = np.arange(samples.shape[1]) * dt * 1e3, len(samples)
    spec.format, spec.endian = sample_format, endian
    columns = {byte: np.broadcast_to(values, len(samples)).tolist() for byte, values in headers.items()}
    with segyio.create(str(path), spec) as file:
        file.bin.update(hdt=round(dt * 1e6))
        for k, trace in enumerate(np.ascontiguousarray(samples, file.dtype)):
            file.header[k] = {byte: int(values[k]) for byte, values in columns.items()}
            file.trace[k] = trace
    return path


def read_traces(path, *first_bytes, endian="big"):
    """The samples, then each header field that is asked for."""
    with segyio.open(str(path), ignore_geometry=True, endian=endian) as file:
        return file.trace.raw[:], *(file.attributes(byte)[:] for byte in first_bytes)


def write_table(path, **columns):
    rows = zip(*(np.asarray(values).tolist() for values in columns.values()), strict=True)
    path.write_text(
        "\n".join([",".join(columns), *(",".join(map(str, row)).replace("nan", "") for row in rows)])
    )
    return path


@dataclass(frozen=True)
class Truth:
    """Unblended shots with their geometry. Traces are listed receiver by receiver."""

    shots: np.ndarray  # (receivers, shots, samples)
    times: np.ndarray
    sources: np.ndarray
    receivers: np.ndarray  # (receivers,) or (receivers, shots)
    numbers: np.ndarray
    extra: dict = field(default_factory=dict)  # headers; they broadcast to (receivers, shots)

    @classmethod
    def of(cls, sources, receivers, times, n_samples=200):
        sources, receivers = np.asarray(sources, complex), np.asarray(receivers, complex)
        return cls(
            wavefield(sources, receivers, n_samples), times, sources, receivers, 101 + np.arange(len(times))
        )

    @classmethod
    def line(cls, n_shots=40, n_receivers=2, whole=True):
        """Nodes beside one line of shots."""
        return cls.of(
            12.5 * np.arange(n_shots), 200 + 50j + 25 * np.arange(n_receivers), dithered(n_shots, whole=whole)
        )

    def with_headers(self, headers):
        return replace(self, extra=self.extra | headers)

    @property
    def blending(self):
        return seisblend.Blending(self.times, self.shots.shape[-1], DT)

    @property
    def record(self):
        return self.blending.blend(self.shots)

    @property
    def combed(self):
        return self.blending.pseudo_deblend(self.record)

    def headers(self):
        receivers = np.reshape(self.receivers, (len(self.receivers), -1)) + EAST_NORTH
        sources = self.sources + EAST_NORTH
        columns = {9: self.numbers, 13: 1 + np.arange(len(receivers))[:, None], 29: 1, 71: -100}
        for byte, values in (
            (73, sources.real),
            (77, sources.imag),
            (81, receivers.real),
            (85, receivers.imag),
        ):
            columns[byte] = np.round(100 * values)
        return {
            byte: np.broadcast_to(values, self.shots.shape[:2]).ravel()
            for byte, values in (columns | self.extra).items()
        }

    def write(self, path, traces=None, order=slice(None), **options):
        """The combed traces, or the given ones; `order` picks and sorts them."""
        traces = self.combed if traces is None else traces
        headers = {byte: values[order] for byte, values in self.headers().items()}
        return write_traces(path, traces.reshape(-1, traces.shape[-1])[order], headers, **options)

    def table(self, path, **more):
        return write_table(path, shot=self.numbers, time=self.times, **more)

    def write_continuous(self, path, seconds=2, start=(2024, 366, 86392), lost=()):
        """Slices of the record from time 0, which is `start` (year, day, second); and the live samples."""
        n = round(seconds / DT)
        n_slices = int(self.times.max() / DT + self.shots.shape[-1]) // n + 1
        record = seisblend.Blending(
            self.times, self.shots.shape[-1], DT, start=0, n_record=n * n_slices
        ).blend(self.shots)
        kept = np.delete(np.arange(n_slices), lost)
        moment = (
            np.datetime64(str(start[0]), "s")
            + (start[1] - 1) * 86400
            + start[2]
            + (kept * seconds).astype(int)
        )
        within = (moment - moment.astype("M8[Y]")).astype(int)
        clock = (
            moment.astype("M8[Y]").astype(int) + 1970,
            within // 86400 + 1,
            within // 3600 % 24,
            within // 60 % 60,
            within % 60,
        )
        own = {byte: values.reshape(self.shots.shape[:2])[:, :1] for byte, values in self.headers().items()}
        headers = {byte: own[byte] for byte in (13, 29, 71, 81, 85)} | {9: kept + 1}
        headers |= dict(zip(range(157, 166, 2), clock, strict=True))
        headers = {
            byte: np.broadcast_to(values, (len(record), len(kept))).ravel()
            for byte, values in headers.items()
        }
        write_traces(path, record.reshape(len(record), n_slices, n)[:, kept].reshape(-1, n), headers)
        return record, np.repeat(np.isin(np.arange(n_slices), kept), n)

    def read(self, path):
        """A file's traces in the shape of `shots`, by its headers; zeros where it has none."""
        samples, numbers, channels = read_traces(path, 9, 13)
        known = np.isin(numbers, self.numbers) & (channels > 0) & (channels <= len(self.shots))
        cube, order = (
            np.zeros((*self.shots.shape[:2], samples.shape[1]), np.float32),
            np.argsort(self.numbers),
        )
        cube[channels[known] - 1, order[np.searchsorted(self.numbers[order], numbers[known])]] = samples[
            known
        ]
        return cube

    def quality(self, path):
        return seisblend.quality(self.shots, self.read(path))

    def tidy_quality(self, index=None, **options):
        """Q of the same data as arrays. `index` has an array of places for each axis of the times."""
        index = index or (np.arange(len(self.times)),)
        times = np.full([axis.max() + 1 for axis in index], np.nan)
        times[index] = self.times
        blending = seisblend.Blending(times, self.shots.shape[-1], DT, **options)
        return seisblend.quality(
            self.shots, seisblend.deblend(self.record, blending, threads=1).shots[:, *index]
        )


def deblend_plainly(paths, output, method="fourier", **options):
    """Every step of a run, without the runner."""
    survey = seisblend.open_survey(paths, **options)
    target = survey.output(output)
    target.start()
    for batch in survey.batches():
        gathers = batch.read()
        batch.write(target, gathers, [gather.deblend(method=method, threads=1).shots for gather in gathers])
    target.finish()
    return survey
