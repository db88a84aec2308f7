"""Step one of SciPy's integrators along a matrix flow that settles to an equilibrium."""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.integrate

from mathcore.linalg.checks import Array

# LSODA turns implicit when the flow turns stiff, but then factors an n²×n² Jacobian.
LARGEST_IMPLICIT = 32
LONGEST_STEP = 1e15  # keeps t finite when asked to go on from an equilibrium


def integrate(
    velocity: Callable[[Array], Array], Y0: Array, *, rtol: float, rate: float
) -> Iterator[tuple[float, Array]]:
    """Yield (t, Y) at the start and after each step of dY/dt = velocity(Y).

    Parameters
    ----------
    velocity : callable
    Y0 : ndarray, shape (n, n)
        The start, with a norm of order one.
    rtol : float
        The accuracy wanted of the equilibrium. Each step is made ten times more accurate.
    rate : float
        A bound on the rate at which any disturbance of the equilibrium decays.
    """
    yield 0.0, Y0
    tolerance = min(max(rtol / 10, 3e-14), 1e-5)
    if len(Y0) <= LARGEST_IMPLICIT:
        method, longest = scipy.integrate.LSODA, LONGEST_STEP
    else:
        # Left to itself an explicit method hovers at the edge of its stability region, at a
        # distance from the equilibrium set by the tolerance. Kept inside, it converges.
        method, longest = scipy.integrate.DOP853, 5 / rate if rate else 1.0
    solver = method(
        lambda _, y: velocity(y.reshape(Y0.shape)).ravel(),
        0.0,
        Y0.flatten(),
        np.inf,
        first_step=1e-3,
        max_step=longest,
        rtol=tolerance,
        atol=tolerance / len(Y0),
    )
    while solver.step() is None:
        yield solver.t, solver.y.reshape(Y0.shape).copy()
