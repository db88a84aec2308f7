"""A small parallel-beam scanner, and a picture to put in it."""

import numpy as np
import scipy.sparse

from mathcore.linalg.checks import Array
from mathcore.papers.samples import mri_slice


def head(size: int) -> Array:
    """Matplotlib's sample MRI slice, averaged down to size×size and scaled to [0, 1]."""
    image = mri_slice().reshape(size, 256 // size, size, 256 // size).mean(axis=(1, 3))
    return image / image.max()


def scanner(size: int, views: int) -> scipy.sparse.csr_array:
    """The matrix from a size×size image, read row by row, to its sums along parallel rays.

    In each view, a pixel's value is shared between the two detectors nearest its shadow.
    Detectors that no pixel reaches are left out.
    """
    y, x = np.indices((size, size)).reshape(2, -1) - (size - 1) / 2
    angles = np.pi * (np.arange(views)[:, None] + 0.5) / views
    below, share = np.divmod(x * np.cos(angles) + y * np.sin(angles) + size, 1)
    ray = (below.astype(int) + 2 * size * np.arange(views)[:, None]).ravel()
    weights, pixel = np.ravel([1 - share, share]), np.tile(np.arange(size**2), 2 * views)
    A = scipy.sparse.csr_array((weights, (np.concatenate([ray, ray + 1]), pixel)))
    return A[A.sum(axis=1) > 0]
