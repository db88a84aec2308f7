"""Real measurements from matplotlib's sample data, and a blur to undo."""

from typing import BinaryIO, cast

import numpy as np
from matplotlib.cbook import get_sample_data
from scipy.ndimage import gaussian_filter
from scipy.sparse.linalg import LinearOperator

from mathcore.linalg.checks import Array


def _read(name: str, dtype: str) -> Array:
    with cast(BinaryIO, get_sample_data(name)) as file:
        return np.frombuffer(file.read(), dtype).astype(float)


def membrane() -> Array:
    """A recording of a membrane potential: 12,000 samples."""
    return _read("membrane.dat", "<f4")


def mri_slice() -> Array:
    """A 256×256 MRI slice of a head, scaled to a largest value of one."""
    image = _read("s1045.ima.gz", ">u2").reshape(256, 256)
    return image / image.max()


def blur(shape: tuple[int, ...], width: float) -> LinearOperator:
    """A Gaussian blur of flattened images. With black beyond the edge, it is its own transpose."""

    def apply(x: Array) -> Array:
        return gaussian_filter(x.reshape(shape), width, mode="constant").ravel()

    size = int(np.prod(shape))
    return LinearOperator((size, size), apply, apply, dtype=float)
