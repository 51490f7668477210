"""Small binary recordings, saved by writers that share no code with the readers."""

import warnings

import numpy as np
import pytest


def values_of(track):
    return (
        track.values if isinstance(track.values, np.ndarray) else track.values.read(0, track.values.shape[1])
    )


def names_of(track):
    return [channel.name for channel in track.channels]


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def write_edf(path, signals, annotations=None, bdf=False):
    """`signals` holds (label, rate in Hz, values within ±10)."""
    import edfio

    file, signal = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    stored = [
        signal(values, rate_hz, label=label, physical_dimension="uV", physical_range=(-10, 12))
        for label, rate_hz, values in signals
    ]
    file(stored, annotations=annotations and [edfio.EdfAnnotation(*each) for each in annotations]).write(path)
    return path


def write_c3d(path, points, analog=None, point_rate_hz=50.0):
    """`points` is (frames, markers, 5), and `analog` is (frames, 2, samples in a frame)."""
    c3d = pytest.importorskip("c3d")
    per_frame = 0 if analog is None else analog.shape[2]
    writer = c3d.Writer(point_rate=point_rate_hz, analog_rate=point_rate_hz * per_frame)
    frames = np.empty((len(points), 2), object)
    for frame in range(len(points)):
        frames[frame, 0] = points[frame].astype("f4")
        frames[frame, 1] = np.empty((0, 0)) if analog is None else analog[frame]
    writer.add_frames(frames)
    writer.set_point_labels([f"M{marker}" for marker in range(points.shape[1])])
    if analog is not None:
        writer.set_analog_labels(["EMG1", "EMG2"])
    with path.open("wb") as file, warnings.catch_warnings(action="ignore"):
        writer.write(file)
    return path


def write_mat73(path, variables):
    """The layout that MATLAB gives `save -v7.3`: transposed arrays, UTF-16 text and cells of references."""
    import h5py

    def put(group, name, value):
        if isinstance(value, dict):
            struct = group.create_group(name)
            for field, member in value.items():
                put(struct, field, member)
        elif isinstance(value, str):
            group[name] = np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None]
            group[name].attrs["MATLAB_class"] = np.bytes_("char")
        elif isinstance(value, h5py.ExternalLink):
            group[name] = value
        elif np.asarray(value).dtype == object:
            store = group.file.require_group("#refs#")
            cells = [[put(store, str(len(store)), cell).ref] for cell in value]
            group.create_dataset(name, data=cells, dtype=h5py.ref_dtype)
        else:
            group[name] = np.atleast_2d(value).T
        return None if isinstance(value, h5py.ExternalLink) else group[name]

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path
