"""The data of a problem, whether its matrices are dense, sparse or operators."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from mathcore.linalg.checks import Array, as_dense_or_sparse, as_vector, check_shape, guard_size
from mathcore.linalg.errors import InputError
from mathcore.linalg.scaling import norm

Action = Callable[[Array], Array]


@dataclass(frozen=True)
class Map:
    """A linear map that the generated formulas can use as they would a matrix."""

    forward: Action
    backward: Action | None = None
    shape: tuple[int, int] = (0, 0)
    dtype: Any = np.float64

    def __matmul__(self, x: Array) -> Array:
        return self.forward(x)

    def conj(self) -> "_Conjugate":
        """Half of the formulas' ``.conj().T``."""
        return _Conjugate(self)

    @property
    def T(self) -> "Map":
        """The transpose of a real map."""
        return self.conj().T


class _Conjugate(NamedTuple):
    of: Map

    @property
    def T(self) -> Map:
        M = self.of
        return Map(M.backward or M.forward, M.forward, (M.shape[1], M.shape[0]), M.dtype)


class Identity(Map):
    """The identity, which the solvers recognise by its type."""

    def __init__(self, n: int) -> None:
        super().__init__(lambda x: x, shape=(n, n))


class Data(NamedTuple):
    """The objective ‖Ax − b‖ and the constraint's ‖Cx − d‖."""

    A: Any
    b: Array
    C: Any
    d: Array


def by_parts(action: Action, x: Array) -> Array:
    """Apply a real map to a vector that may be complex."""
    return action(x.real) + 1j * action(x.imag) if np.iscomplexobj(x) else action(x)


def _from_operator(operator: Any, name: str) -> Map:
    m, n = map(int, operator.shape)
    is_complex = np.dtype(getattr(operator, "dtype", None)).kind == "c"

    def checked(method: str, size: int) -> Action:
        def apply(x: Array) -> Array:
            try:
                image = getattr(operator, method)(x.copy())
            except (NotImplementedError, AttributeError) as error:
                raise InputError(f"the operator {name} needs a working {method}") from error
            return as_vector(image, f"The result of {name}.{method}", size)

        return apply if is_complex else lambda x: by_parts(apply, x)

    dtype = np.complex128 if is_complex else np.float64
    return Map(checked("matvec", m), checked("rmatvec", n), (m, n), dtype)


def _is_identity(M: Any) -> bool:
    m, n = M.shape
    if m != n:
        return False
    if isinstance(M, Map):
        probe = np.random.default_rng(0).standard_normal(n)
        return np.array_equal(M @ probe, probe)
    if not (M.diagonal() == 1).all():
        return False
    return bool((M.count_nonzero() if scipy.sparse.issparse(M) else np.count_nonzero(M)) == n)


def as_operand(value: Any, name: str, columns: int | None = None) -> Any:
    """A dense array, a CSR array, a `Map` or an `Identity`."""
    if hasattr(value, "matvec") and hasattr(value, "shape"):
        check_shape(value.shape, name, (None, columns))
        M = _from_operator(value, name)
    else:
        M = as_dense_or_sparse(value, name, (None, columns))
    return Identity(M.shape[0]) if _is_identity(M) else M


def as_data(A: Any, b: Any, C: Any, d: Any) -> Data:
    """Check the four arguments. C defaults to the identity and d to zero."""
    A = as_operand(A, "A")
    m, n = A.shape
    b = as_vector(b, "b", m)
    C = Identity(n) if C is None else as_operand(C, "C", n)
    p = C.shape[0]
    return Data(A, b, C, np.zeros(p) if d is None else as_vector(d, "d", p))


def to_dense(M: Any, name: str) -> Any:
    """The entries of a sparse matrix or an operator. An `Identity` stays as it is."""
    if isinstance(M, np.ndarray | Identity):
        return M
    guard_size(M.shape, name, dtype=M.dtype)
    if scipy.sparse.issparse(M):
        return M.toarray()
    m, n = M.shape
    if n > max(4 * m, 1000):  # far fewer products by rows
        return to_dense(M.conj().T, name).conj().T
    columns = [M @ np.eye(1, n, j)[0] for j in range(n)]
    return np.array(columns).reshape(n, m).T


def check_adjoint(M: Map, name: str) -> None:
    """The dot test, loose enough for an operator that works in single precision."""
    rng = np.random.default_rng(0)
    x = rng.standard_normal(M.shape[1])
    image = M @ x
    size = norm(image)
    if size == 0:
        return
    y = image / size + rng.standard_normal(M.shape[0]) / math.sqrt(M.shape[0])
    if abs(np.vdot(y, image) - np.vdot(M.conj().T @ y, x)) > 1e-4 * size:
        raise InputError(f"{name}.rmatvec is not the adjoint of {name}.matvec")


def in_units(multiplier: Any, unit_A: float, unit_C: float) -> Any:
    """The multiplier of (A, C), from that of the pair divided by these powers of two."""
    with np.errstate(over="ignore"):
        return np.ldexp(multiplier, 2 * (math.frexp(unit_A)[1] - math.frexp(unit_C)[1]))
