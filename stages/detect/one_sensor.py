"""One motion sensor at a fixed rate, so that what a detector learns carries over to other devices."""

import warnings
from dataclasses import replace

import numpy as np

from wearlab.datasets.errors import WearlabWarning
from wearlab.datasets.recording import Recording, Samples
from wearlab.datasets.signal.resampling import resample
from wearlab.datasets.signal.units import factor
from wearlab.stages.body import AXES, Sensor, accelerometers, fullest, required_on
from wearlab.stages.excerpt import Excerpt, n_present
from wearlab.stages.features.sensors import sensor_axes


def one_sensor(recording: Recording, site: str | None, rate_hz: float, *, gyro: bool = False) -> Recording:
    """Keep only the accelerometer at `site`, or the best on the trunk, resampled to `rate_hz`.

    With `gyro`, the gyroscope at that site follows it, if its unit and orientation are known. Applying this
    twice is the same as applying it once.
    """
    sensor = fullest(required_on("trunk", recording.channels, site), recording)
    beside = _gyroscope(recording, sensor.site) if gyro else None
    picked = recording.pick(sensor.rows + (beside.rows if beside else ()))
    if picked.rate_hz == rate_hz:
        return picked
    if isinstance(picked, Excerpt):
        return picked.resampled(rate_hz)
    return replace(picked, rate_hz=rate_hz, signal=resample(picked.read(), picked.rate_hz, rate_hz))


def acceleration_g(prepared: Recording, axes: tuple[str, ...] = ()) -> Samples:
    """Read the accelerometer that `one_sensor` kept, and warn if it is empty. Only `axes` must be known."""
    sensor = accelerometers(prepared.channels)[0]
    signal_g = sensor.read(prepared, axes)
    if not np.isfinite(signal_g).all(axis=0).any() and not n_present(prepared, sensor.rows):
        message = "Some recordings have no sample from the accelerometer, so nothing can be found in them."
        warnings.warn(message, WearlabWarning, stacklevel=1)
    return signal_g


def rotation_rad_s(prepared: Recording) -> Samples:
    """Read the gyroscope that `one_sensor` kept, in body axes, or return NaN if there is none."""
    sensor = _gyroscope(prepared, prepared.channels[0].site)
    if sensor is None:
        return np.full((3, prepared.n_samples), np.nan)
    indices, signs = zip(*map(sensor.known_axes().__getitem__, AXES), strict=True)
    scales = np.array(signs) * (factor(sensor.channels[0].unit, "rad/s") or np.nan)
    return prepared.read()[[sensor.rows[index] for index in indices]] * scales[:, None]


def _gyroscope(recording: Recording, site: str) -> Sensor | None:
    for rows in sensor_axes(recording.channels):
        sensor = Sensor(tuple(rows), tuple(recording.channels[row] for row in rows))
        is_gyroscope = sensor.channels[0].kind == "gyro" and factor(sensor.channels[0].unit, "rad/s")
        if is_gyroscope and sensor.site == site and len(sensor.known_axes()) == len(AXES):
            return sensor
    return None
