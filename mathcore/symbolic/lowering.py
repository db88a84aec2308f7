"""Plan the evaluation of matrix expressions as operations on arrays.

The plan is an ordinary commutative SymPy expression, in which sums and products act entry by entry
and each matrix operation is a function. A dimension that is the number 1 is dropped, so a vector
is a 1-D array and a 1×1 matrix is a number.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import cache

import sympy as sp

from mathcore.linalg.errors import InputError
from mathcore.symbolic.structure import FLIPS, flatten, join_product, split_product


class Operation(sp.Function):
    """An array operation: `code` prints it from its printed arguments."""

    code: str


class Product(Operation):
    code = "({}) @ ({})"


class Outer(Operation):
    code = "np.outer({}, {})"


class Solve(Operation):
    code = "scipy.linalg.solve({}, {})"


class Transposed(Operation):
    code = "({}).T"


class Conjugated(Operation):
    code = "({}).conj()"


class Bracket(Operation):
    """Keeps a sum of matrices whole, where SymPy would multiply it out."""

    code = "({})"


class Eye(Operation):
    code = "np.eye({})"


class ZeroVector(Operation):
    code = "np.zeros({})"


class Zeros(Operation):
    code = "np.zeros(({}, {}))"


class Total(Operation):
    code = "np.sum({})"


class Diagonal(Operation):
    code = "np.trace({})"


class Dot(Operation):
    code = "np.vdot({}, {})"


class RealPart(Operation):
    code = "({}).real"


LARGE = 1000  # stands for every symbolic size in counting operations


def _flipped(array: sp.Expr, shape: tuple[sp.Expr, ...], t: bool, c: bool) -> sp.Expr:
    if c:
        array = sp.conjugate(array) if shape == (1, 1) else Conjugated(array)
    if not t or 1 in shape:
        return array
    return array.args[0] if isinstance(array, Transposed) else Transposed(array)


def _chain(factors: Iterable[sp.MatrixExpr]) -> sp.MatrixExpr:
    return join_product(sp.S.One, list(factors))


class Planner:
    """Lowers expressions in turn, reusing whatever it has planned, or its transpose."""

    def __init__(self, names: Mapping[sp.Expr, sp.Symbol]) -> None:
        self._names = names
        self._planned: dict[sp.MatrixExpr, sp.Expr] = {}

    def lower(self, expr: sp.Expr) -> sp.Expr:
        return self._matrix(flatten(expr)) if expr.is_Matrix else self._scalar(expr)

    def _scalar(self, s: sp.Basic) -> sp.Expr:
        if isinstance(s, sp.Trace):
            return self._trace(flatten(s.arg))
        if s.is_Matrix or any(a.is_Matrix for a in s.args):
            raise InputError(f"cannot turn {s} into code")
        args = tuple(map(self._scalar, s.args))
        return self._names.get(s, s) if args == s.args else s.func(*args)

    def _known(self, M: sp.MatrixExpr) -> sp.Expr | None:
        for flip in FLIPS:
            if (array := self._planned.get(flatten(M, *flip))) is not None:
                return _flipped(array, M.shape, *flip)
        return None

    def _matrix(self, M: sp.MatrixExpr) -> sp.Expr:
        if isinstance(M, sp.MatrixSymbol):
            return self._names[M]
        if isinstance(M, sp.Transpose | sp.Adjoint):
            base, t, c = M, False, False
            while isinstance(base, sp.Transpose | sp.Adjoint):
                base, t, c = base.arg, not t, c != isinstance(base, sp.Adjoint)
            return _flipped(self._matrix(base), M.shape, t, c)
        array = self._known(M)
        if array is None:
            array = self._compound(M)
            self._planned[M] = array = self._zeros(M) if array == 0 else array
        return array

    def _zeros(self, M: sp.MatrixExpr) -> sp.Expr:
        sizes = [self._scalar(size) for size in M.shape if size != 1]
        return (lambda: sp.S.Zero, ZeroVector, Zeros)[len(sizes)](*sizes)

    def _compound(self, M: sp.MatrixExpr) -> sp.Expr:
        if M.is_ZeroMatrix:
            return sp.S.Zero
        if M.is_Identity:
            return sp.S.One if M.rows == 1 else Eye(self._scalar(M.rows))
        if isinstance(M, sp.MatAdd):
            total = sp.Add(*map(self._matrix, M.args))
            numbers = {abs(term.as_coeff_Mul(rational=True)[0]) for term in sp.Add.make_args(total)}
            common = numbers.pop() if len(numbers) == 1 else 1
            return common * Bracket(total / common) if total.is_Add else total
        if isinstance(M, sp.HadamardProduct):
            return sp.Mul(*map(self._matrix, M.args))
        if isinstance(M, sp.Inverse):
            inner = self._matrix(M.arg)
            return 1 / inner if M.rows == 1 else Solve(inner, Eye(self._scalar(M.rows)))
        if not isinstance(M, sp.MatMul):
            raise InputError(f"cannot turn {M} into code; pass it in as a symbol of its own")
        coefficient, factors = split_product(M)
        if coefficient != 1:
            return self._scalar(coefficient) * self._matrix(_chain(factors))
        cut = self._order(factors)[1]
        return self._multiply(_chain(factors[:cut]), _chain(factors[cut:]))

    def _multiply(self, L: sp.MatrixExpr, R: sp.MatrixExpr) -> sp.Expr:
        if L.cols == 1:
            left, right = self._matrix(L), self._matrix(R)
            return left * right if 1 in (L.rows, R.cols) else Outer(left, right)
        if isinstance(L, sp.Inverse):
            return Solve(self._matrix(L.arg), self._matrix(R))
        if isinstance(R, sp.Inverse):
            solution = self._multiply(flatten(R, True), flatten(L, True))
            return _flipped(solution, L.shape, True, False)
        right = self._matrix(R)  # first, so that in RᵀR it is the left factor that reuses
        return Product(self._matrix(L), right)

    def _order(self, factors: list[sp.MatrixExpr]) -> tuple[float, int]:
        """The cost of the cheapest order of multiplication, and where its last product falls."""
        dimensions = [factors[0].rows, *(a.cols for a in factors)]
        sizes = [int(d) if sp.sympify(d).is_Integer else LARGE for d in dimensions]

        @cache
        def best(i: int, j: int) -> tuple[float, int]:
            if j - i == 1 or self._known(_chain(factors[i:j])) is not None:
                return 0, i + 1
            options = []
            for k in range(i + 1, j):
                cost = best(i, k)[0] + best(k, j)[0] + sizes[i] * sizes[k] * sizes[j]
                if j - i == 2 and all(isinstance(a, sp.Inverse) for a in factors[i:j]):
                    cost += sizes[k] ** 3
                if j - i == 2 and factors[i].free_symbols == factors[k].free_symbols:
                    cost += 0.5  # on a tie, avoid AᵀA, which squares the condition number
                options.append((cost, k))
            return min(options)

        return best(0, len(factors))

    def _trace(self, M: sp.MatrixExpr) -> sp.Expr:
        """A trace, without the last product: tr(LR) is the sum of the entries of Lᵀ∘R."""
        if isinstance(M, sp.MatAdd):
            return sp.Add(*map(self._trace, M.args))
        coefficient, factors = split_product(M)
        if coefficient != 1:
            return self._scalar(coefficient) * self._trace(_chain(factors))
        if M.is_Identity:
            return self._scalar(M.rows)
        cuts = range(1, len(factors))
        for L, R in ((_chain(factors[:k]), _chain(factors[k:])) for k in cuts):
            if flatten(L, True, True) == R:
                return RealPart(Dot(self._matrix(R), self._matrix(R)))
            if flatten(L, True) == R:
                return Total(self._matrix(R) ** 2)
        if M.rows == 1 or not cuts:
            return self._matrix(M) if M.rows == 1 else Diagonal(self._matrix(M))
        cut = min(cuts, key=lambda k: self._order(factors[:k])[0] + self._order(factors[k:])[0])
        L, R = _chain(factors[:cut]), _chain(factors[cut:])
        if L.has(sp.Adjoint):
            return Dot(self._matrix(flatten(L, True, True)), self._matrix(R))
        return Total(self._matrix(flatten(L, True)) * self._matrix(R))


def _worth_a_name(node: sp.Basic) -> bool:
    if not isinstance(node, sp.Expr) or not node.args or node.is_number:
        return False
    if isinstance(node, Transposed | Conjugated):
        return False
    if node.is_Mul and len(node.args) == 2 and node.args[0].is_Number:
        return False
    return not (node.is_Pow and node.exp.is_negative)  # a division stays a division


def share(
    plans: list[sp.Expr], names: Iterator[sp.Symbol]
) -> tuple[list[tuple[sp.Symbol, sp.Expr]], list[sp.Expr]]:
    """Name each subexpression that is used twice.

    Unlike ``sympy.cse`` this never regroups a sum or product, so rounding follows the derivation.
    """
    uses: Counter[sp.Basic] = Counter()
    steps: dict[sp.Basic, tuple[sp.Symbol, sp.Expr]] = {}

    def count(node: sp.Basic) -> None:
        uses[node] += 1
        if uses[node] == 1 or not _worth_a_name(node):
            for arg in node.args:
                count(arg)

    def rebuild(node: sp.Basic) -> sp.Basic:
        if node not in steps:
            args = tuple(map(rebuild, node.args))
            new = node if args == node.args else node.func(*args)
            if uses[node] < 2 or not _worth_a_name(node):
                return new
            steps[node] = next(names), new
        return steps[node][0]

    for plan in plans:
        count(plan)
    results = list(map(rebuild, plans))
    return list(steps.values()), results
