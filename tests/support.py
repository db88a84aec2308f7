"""Random problems and calculus checks that several test modules use."""

import numpy as np


def random_matrix(rng, *shape, complex=False):
    M = rng.standard_normal(shape)
    return M + 1j * rng.standard_normal(shape) if complex else M


def orthonormal(rng, m, n=None, *, complex=False):
    return np.linalg.qr(random_matrix(rng, m, m if n is None else n, complex=complex))[0]


def conditioned(rng, m, n, *, cond=10.0, rank=None, complex=False):
    """An m×n matrix whose `rank` non-zero singular values fall geometrically from 1 to 1/cond."""
    r = min(m, n) if rank is None else rank
    U, V = (orthonormal(rng, k, r, complex=complex) for k in (m, n))
    return (U * np.geomspace(1, 1 / cond, r)) @ V.conj().T


def _flat(value):
    parts = value if isinstance(value, list | tuple) else [value]
    return np.concatenate([np.ravel(part) for part in parts])


def inner(a, b):
    """Re tr(a*b), of arrays or of lists of arrays."""
    return np.vdot(_flat(a), _flat(b)).real


def relative_error(computed, expected):
    return np.linalg.norm(_flat(computed) - _flat(expected)) / np.linalg.norm(_flat(expected))


def assert_taylor(f, first, second=None):
    """Require f'(0) = first and, if given, f''(0) = second, from the slope of Taylor's remainder.

    A polynomial that its model matches exactly has no slope, only a remainder at rounding level.
    """
    steps = np.geomspace(1e-2, 1e-3, 5)
    order, f0 = (1 if second is None else 2), f(0.0)

    def error(t):
        return abs(f(t) - f0 - t * first - t**2 / 2 * (second or 0))

    # Two successive terms of the series can cancel on one side of 0, but not on both.
    remainder = np.array([max(error(t), error(-t)) for t in steps])
    if remainder.max() <= 1e-13 * (abs(f0) + abs(first) + abs(second or 0)):
        return
    slope = np.polyfit(np.log(steps), np.log(remainder), 1)[0]
    assert slope > order + 0.8, f"the remainder falls with slope {slope:.2f}, not {order + 1}"


def assert_adjoint(forward, backward, x, y):
    """The dot test: ⟨forward(x), y⟩ = ⟨x, backward(y)⟩."""
    image = forward(x)
    scale = np.linalg.norm(_flat(image)) * np.linalg.norm(_flat(y))
    assert scale > 0
    assert abs(inner(image, y) - inner(x, backward(y))) <= 1e-13 * scale
