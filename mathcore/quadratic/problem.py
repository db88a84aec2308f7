"""The dense solver: factor once, then solve for any alpha."""

import copy
import math
from typing import Any

import numpy as np
from scipy.linalg import LinAlgWarning

from mathcore.formulas import gander as formulas
from mathcore.linalg.checks import Array, as_count, as_flag, as_scalar, as_vector
from mathcore.linalg.errors import warn
from mathcore.linalg.gsvd import norm_unit, rounding_level
from mathcore.linalg.scaling import EPS, norm
from mathcore.quadratic import secular
from mathcore.quadratic.decoupling import decouple
from mathcore.quadratic.operands import Data, Identity, as_data, in_units, to_dense
from mathcore.quadratic.poles import Poles
from mathcore.quadratic.result import Point, QuadraticResult, infeasible, report
from mathcore.quadratic.secular import Root


class QuadraticProblem:
    """Minimise ‖Ax − b‖ subject to a bound on ‖Cx − d‖, for many bounds.

    Parameters
    ----------
    A : array_like, shape (m, n)
    b : array_like, shape (m,)
    C : array_like, shape (p, n), optional
        The identity by default.
    d : array_like, shape (p,), optional
        Zero by default.

    Raises
    ------
    InputError
        For a wrong shape or an entry that is not finite. A sparse matrix or an operator is made
        dense, and refused above 4 GiB.

    Notes
    -----
    The constructor costs O((m + p)n²): a generalised SVD, or an SVD if A or C is the identity.
    Each solve then costs O((m + n + p)n). Any shapes and ranks are allowed, and complex data.

    Source: W. Gander, Least Squares with a Quadratic Constraint, Numerische Mathematik,
    sections 5 to 7.

    Examples
    --------
    >>> import mathcore as mc
    >>> A, C = [[1, 0], [0, 1], [1, 1]], [[1, 0], [0, 2]]
    >>> problem = mc.QuadraticProblem(A, [1, -1, 0], C, [2, 0])
    >>> problem.solve(6, equality=True).x.round(6)
    array([ 2., -3.])
    >>> [round(point.multiplier, 3) for point in problem.stationary_points(4)]
    [-0.192, -0.513, -1.316, -2.979]
    """

    def __init__(self, A: Any, b: Any, C: Any = None, d: Any = None) -> None:
        self._factor(as_data(A, b, C, d))

    @classmethod
    def _from_checked(cls, data: Data) -> "QuadraticProblem":
        problem = cls.__new__(cls)
        problem._factor(data)
        return problem

    def _factor(self, data: Data) -> None:
        A, C = to_dense(data.A, "A"), to_dense(data.C, "C")
        # Copies, so that the caller may go on to change the arrays.
        self._data = Data._make(map(copy.copy, (A, data.b, C, data.d)))
        A, b, self._unit_A = _balance(A, data.b)
        C, d, self._unit_C = _balance(C, data.d)
        self._level = rounding_level(*A.shape, len(d))
        self._form = decouple(Data(A, b, C, d))
        self._poles = Poles(self._form, self._level, norm(b), norm(d))
        self._complex = any(np.dtype(M.dtype).kind == "c" for M in self._data)

    def __repr__(self) -> str:
        (m, n), p = self._data.A.shape, len(self._data.d)
        return (
            f"QuadraticProblem(m={m}, n={n}, p={p},"
            f" alpha_min={self.alpha_min:.6g}, alpha_max={self.alpha_max:.6g})"
        )

    @property
    def eigenvalues(self) -> Array:
        """The finite eigenvalues μ of ``A*Ax = μC*Cx``, rising. Each pole of `length` is a −μ."""
        mu = np.pad(np.sort(self._poles.merged_mu), (self._form.omitted, 0))
        return in_units(mu, self._unit_A, self._unit_C)

    @property
    def alpha_min(self) -> float:
        """The least value of ‖Cx − d‖, (7.4). A smaller alpha is infeasible."""
        return self._poles.alpha_min * self._unit_C

    @property
    def alpha_max(self) -> float:
        """The least ‖Cx − d‖ among the minimisers of ‖Ax − b‖, (7.3). More is inactive."""
        return self._poles.alpha_max * self._unit_C

    def length(self, lam: Any, derivative: int = 0) -> Any:
        """The length function f(λ) = ‖Cx(λ) − d‖² of (5.7), or a derivative of it.

        Parameters
        ----------
        lam : float or array_like
            The multipliers.
        derivative : int
            The order of the derivative.

        Returns
        -------
        float or ndarray
            Of the shape of `lam`. It is infinite at a pole, and at any other eigenvalue it takes
            its limit.
        """
        order = as_count(derivative, "derivative")
        flat = lam.ravel() if isinstance(lam, np.ndarray) else lam
        scaled = in_units(as_vector(flat, "lam", real=True), self._unit_C, self._unit_A)[:, None]
        poles = self._poles
        gaps = np.where(scaled < 0, poles.merged_mu, poles.mu) + scaled
        w = np.abs(np.where(scaled < 0, poles.true_w, poles.w))
        with np.errstate(divide="ignore", over="ignore"):
            t = secular.deviations(w, gaps) * self._unit_C
            f = secular.derivative(t, in_units(gaps, self._unit_A, self._unit_C), order)
            f = f if order else f + np.square(self.alpha_min)
        return f.reshape(np.shape(lam)) if np.ndim(lam) else float(f[0])

    def solve(self, alpha: float, equality: bool = False) -> QuadraticResult:
        """The global minimiser with ‖Cx − d‖ ≤ alpha, or = alpha.

        Parameters
        ----------
        alpha : float
            The bound, at least `alpha_min`.
        equality : bool
            Whether the bound must be attained.

        Returns
        -------
        QuadraticResult
            See `lstsq_quadratic` for the choice among several minimisers.

        Raises
        ------
        InfeasibleError
            If no x meets the constraint.
        """
        alpha, equality = as_scalar(alpha, "alpha", at_least=0), as_flag(equality, "equality")
        poles, bound = self._poles, alpha / self._unit_C
        if bound < poles.alpha_min - poles.slack:
            raise infeasible(alpha, self.alpha_min, only=equality and not poles.mu.size)
        if equality and not poles.mu.size and bound > poles.alpha_min + poles.slack:
            raise infeasible(alpha, self.alpha_min, only=True)
        at_top = abs(bound - poles.alpha_max) <= 8 * EPS * bound or not poles.mu.size
        if at_top or (bound > poles.alpha_max and not equality):
            room = 0.0 if at_top else poles.radius(bound)
            point = self._unconstrained("boundary" if equality else "interior", room)
        elif (radius := poles.radius(bound)) == 0:
            point = self._point(Root(math.inf, poles.mu + math.inf, 0 * poles.w), "limit")
        elif bound < poles.alpha_max:
            root = secular.root_from(0.0, 1, poles.mu, poles.w, radius)
            assert root is not None  # no pole is positive
            point = self._point(root, "boundary")
        else:
            point = self._on_sphere(secular.largest_root(poles.merged_mu, poles.true_w, radius))
        self._warn_if_sensitive(point.multiplier)
        return self._report(point)

    def stationary_points(self, alpha: float) -> list[QuadraticResult]:
        """Every solution of the normal equations with ‖Cx − d‖ = alpha, by Theorem 3.

        Parameters
        ----------
        alpha : float
            The constraint's value, at least `alpha_min`.

        Returns
        -------
        list of QuadraticResult
            Largest multiplier first, so the first is the global minimiser. Where one multiplier
            has a whole sphere of solutions, two opposite points stand for it.

        Raises
        ------
        InfeasibleError
            If no x meets the constraint.
        """
        best = self.solve(alpha, equality=True)
        poles = self._poles
        radius = poles.radius(as_scalar(alpha, "alpha") / self._unit_C)
        if radius == 0:
            return [best]
        others = list(secular.all_roots(poles.merged_mu, poles.true_w, radius))[1:]
        return [best, *(self._report(self._on_sphere(root)) for root in others)]

    def _point(self, root: Root, case: str) -> Point:
        form, poles = self._form, self._poles
        a, c = form.objective[:2]
        g, e = form.constraint[:2]
        # (5.12) cancels near a pole, and going through t cancels where g is tiny.
        through_t = np.zeros(a.size, bool)
        through_t[poles.index] = abs(root.multiplier) >= poles.mu / 2
        lam = np.where(g > 0, root.multiplier, 0)
        y = np.empty(a.size, np.result_type(c, e, root.t))
        y[~through_t] = formulas.decoupled_solution(*(v[~through_t] for v in (a, g, c, e, lam)))
        y[through_t] = formulas.coordinate(
            g[through_t], e[through_t], root.t[through_t[poles.index]]
        )
        return Point(form.base + form.X @ y, root.multiplier, case)

    def _moved(self, x: Array, which: Array, change: Array) -> Array:
        """The point whose deviations differ from those of x by `change`, at the poles `which`."""
        index = self._poles.index[which]
        step = formulas.coordinate(self._form.constraint.values[index], 0 * change, change)
        return x + self._form.X[:, index] @ step

    def _unconstrained(self, case: str, radius: float) -> Point:
        """The limit (7.2). Inside the constraint, it can move along a null vector of A."""
        poles = self._poles
        t = secular.deviations(poles.w, poles.mu)
        point = self._point(Root(0.0, poles.mu, t), case)
        if self._form.plain is not None:
            return point._replace(x=self._form.plain.astype(point.x.dtype))
        null = np.flatnonzero(poles.mu == 0)[:1]
        if radius == 0 or not null.size:
            return point
        other = self._moved(point.x, null, np.array([(radius - norm(t)) / 2]))
        return point._replace(alternatives=(other,))

    def _on_sphere(self, root: Root) -> Point:
        """A solution for an equality, with its equals: t may turn freely where the gap is zero."""
        point = self._point(root, "boundary")
        tied = np.flatnonzero(np.abs(root.gaps) <= self._poles.tie)
        t = root.t[tied]
        if root.multiplier > 0 or norm(t) <= math.sqrt(EPS) * norm(root.t):
            return point
        turned = [-t]
        if self._complex:
            turned += [1j * t, -1j * t]
        elif t.size > 1:
            along = t / norm(t)
            axis = int(np.argmin(np.abs(along)))
            across = np.eye(1, t.size, axis)[0] - along[axis] * along
            turned += [sign * norm(t) / norm(across) * across for sign in (1, -1)]
        others = tuple(self._moved(point.x, tied, other - t) for other in turned)
        return point._replace(case="hard", alternatives=others)

    def _warn_if_sensitive(self, multiplier: float) -> None:
        """Warn if rounding errors in A and C reach the leading digits of a divisor in (5.12)."""
        a, g = self._form.objective, self._form.constraint
        weight = min(abs(multiplier), 1e150)
        size = a.values**2 + weight * g.values**2
        noise = a.noise * a.values + weight * g.noise * g.values
        error = (noise[size > 0] / size[size > 0]).max(initial=0) * EPS / self._level
        if error > 1e-3:
            warn(
                f"the problem is ill-conditioned: x may have a relative error of {error:.0e}",
                LinAlgWarning,
            )

    def _report(self, point: Point) -> QuadraticResult:
        others = point.alternatives
        if self._form.free is not None:
            others = (*others, point.x + (norm(point.x) or 1.0) * self._form.free)
        multiplier = in_units(point.multiplier, self._unit_A, self._unit_C)
        point = point._replace(multiplier=multiplier, alternatives=others)
        return report(self._data, point, "solved directly")


def _balance(M: Any, data: Array) -> tuple[Any, Array, float]:
    if isinstance(M, Identity):
        return M, data, 1.0
    scale = norm_unit(M)
    return M / scale, data / scale, scale
