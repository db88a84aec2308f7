"""The LSQR recurrence against SciPy's, and the rules that stop an iteration."""

from itertools import count, islice

import numpy as np
import pytest
import scipy.sparse.linalg

import mathcore as mc
from mathcore.linalg.krylov import lsqr
from mathcore.linalg.monitor import Monitor
from tests.support import conditioned, relative_error


def steps(A, b, weights=1):
    return lsqr(lambda x: A @ x, lambda r: A.T @ r, lambda p: weights * p, b, np.linalg.norm(b))


def test_iterates_are_scipys_on_the_preconditioned_matrix():
    rng = np.random.default_rng(0)
    A, b, d = rng.standard_normal((30, 12)), rng.standard_normal(30), rng.uniform(1, 2, 12)
    for k, step in islice(enumerate(steps(A, b, d**2)), 1, 7):
        expected = d * scipy.sparse.linalg.lsqr(A * d, b, atol=0, btol=0, iter_lim=k)[0]
        r = b - A @ expected
        assert relative_error(step.x, expected) < 1e-11
        assert step.residual == pytest.approx(np.linalg.norm(r))
        assert step.slope == pytest.approx(np.linalg.norm(d * (A.T @ r)) / step.residual)


def test_a_small_problem_ends_within_its_dimension():
    rng = np.random.default_rng(1)
    A, x = conditioned(rng, 40, 40, cond=1e8), rng.standard_normal(40)
    path = list(steps(A, A @ x))
    assert len(path) <= 41 and relative_error(path[-1].x, x) < 1e-6
    assert 1e7 < path[-1].inverse_norm < 1.01e8


@pytest.mark.parametrize(
    ("errors", "message", "last"),
    [
        ([1, 0.5], "stalled after 1 step", 1),
        ([1, 2, np.nan], "diverged", 1),
        ([1, 1e101, 0], "diverged", 1),
        ([1, 0.9, 0.8, 0.7, 0.6], r"maxiter = 3 with relative error 7\.0e-01", 3),
        ([1, 2, 3, 4, 5], "growing", 3),
    ],
)
def test_the_monitor_says_why_it_stopped(errors, message, last):
    with pytest.warns(mc.ConvergenceWarning, match=message):
        state, fields = Monitor("It", rtol=0.1, maxiter=3).run(zip(errors, count()), int)
    assert state == last == fields["iterations"] and not fields["converged"]
