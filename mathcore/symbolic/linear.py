"""Take a linear matrix equation apart into terms, and derive each term's adjoint."""

from collections.abc import Collection

import sympy as sp

from mathcore.linalg.errors import InputError
from mathcore.symbolic.calculus import adjoint_map
from mathcore.symbolic.structure import flatten, split_product
from mathcore.symbolic.words import with_flags

_PRODUCTS = (sp.MatMul, sp.HadamardProduct, sp.Mul)
_LINEAR_MAPS = (sp.Transpose, sp.Adjoint, sp.Trace, sp.conjugate)
_NONLINEAR = (sp.MatPow, sp.Pow, sp.HadamardPower, sp.Determinant, sp.Function)


def summands(expr: sp.Expr, unknowns: Collection[sp.Expr], whole: sp.Expr = None) -> list[sp.Expr]:
    """Terms that add up to `expr`, each with at most one unknown, once.

    Brackets are multiplied out only where they hold an unknown. `whole` is the term being read.
    """
    live = [k for k, a in enumerate(expr.args) if a.has(*unknowns)]
    if expr in unknowns or not live:
        return [expr]
    if isinstance(expr, sp.MatAdd | sp.Add):
        return [term for a in expr.args for term in summands(a, unknowns, whole)]
    whole = expr if whole is None else whole
    if isinstance(expr, _PRODUCTS + _LINEAR_MAPS) and len(live) == 1:
        before, inside, after = expr.args[: live[0]], expr.args[live[0]], expr.args[live[0] + 1 :]
        return [expr.func(*before, term, *after) for term in summands(inside, unknowns, whole)]
    names = " and ".join(str(X) for X in unknowns if expr.has(X))
    if isinstance(expr, _PRODUCTS + _NONLINEAR) and not isinstance(expr, sp.re | sp.im):
        raise InputError(f"the term {whole} is not linear in {names}")
    raise InputError(
        f"cannot read the term {whole}: {names} may stand in sums, products, entrywise products,"
        f" transposes, adjoints and traces, but not in a {type(expr).__name__}."
        " To pick out entries, multiply by selection matrices"
    )


def _matrix(name: str, like: sp.MatrixExpr) -> sp.MatrixSymbol:
    """Each size becomes a symbol, even 1, so that generated code keeps every array 2-D."""
    return sp.MatrixSymbol(name, *(sp.Symbol(f"size {size}") for size in like.shape))


class LinearTerm:
    """A term that is linear in its unknown, with a symbol for each of its constant factors.

    Attributes
    ----------
    X, R : MatrixSymbol
        Stand for the unknown and for a residual.
    constants : dict
        From each new symbol to the expression in the coefficients that it stands for.
    forward, adjoint : MatrixExpr
        The term, of X, and its adjoint, of R.
    """

    def __init__(self, term: sp.MatrixExpr, unknown: sp.MatrixSymbol) -> None:
        self._unknown = unknown
        self.X, self.R = _matrix("X", unknown), _matrix("R", term)
        self.constants: dict[sp.Expr, sp.Expr] = {}
        self.forward = self._abbreviate(term)
        self.adjoint = _adjoint(self.forward, self.X, self.R)

    def _name(self, factors: list[sp.Expr], product: type) -> list[sp.Expr]:
        """A symbol for the product of the factors, in a list that is empty if they are trivial."""
        value = product(*factors) if len(factors) > 1 else next(iter(factors), sp.S.One)
        if value == 1:
            return []
        name = f"c{len(self.constants)}"
        symbol = _matrix(name, value) if value.is_Matrix else sp.Symbol(name)
        self.constants[symbol] = value
        return [symbol]

    def _abbreviate(self, expr: sp.Expr) -> sp.Expr:
        expr = flatten(expr) if expr.is_Matrix else expr
        if expr == self._unknown:
            return self.X
        (live,) = (a for a in expr.args if a.has(self._unknown))
        k, inside = expr.args.index(live), self._abbreviate(live)
        before, after = list(expr.args[:k]), list(expr.args[k + 1 :])
        if isinstance(expr, sp.MatMul):
            scalar = self._name([a for a in before + after if not a.is_Matrix], sp.Mul)
            before, after = ([a for a in side if a.is_Matrix] for side in (before, after))
            left, right = self._name(before, sp.MatMul), self._name(after, sp.MatMul)
            return sp.MatMul(*scalar, *left, inside, *right)
        return expr.func(*self._name(before + after, expr.func), inside)

    def sandwich(self) -> tuple[sp.Expr, sp.Expr, sp.Expr, bool, bool] | None:
        """If the term is c·A·X·B: c, A, B, and whether X is transposed and conjugated.

        A factor that is missing is 1.
        """
        c, factors = split_product(self.forward)
        for flags in ((False, False), (True, False), (True, True), (False, True)):
            if (letter := with_flags(self.X, *flags)) in factors:
                k = factors.index(letter)
                A, B = (next(iter(side), sp.S.One) for side in (factors[:k], factors[k + 1 :]))
                return (c, A, B, *flags)
        return None


def _adjoint(L: sp.MatrixExpr, X: sp.MatrixSymbol, R: sp.MatrixExpr) -> sp.MatrixExpr:
    """`adjoint_map`, carried through entrywise products by the chain rule."""
    masked = next((e for e in sp.preorder_traversal(L) if isinstance(e, sp.HadamardProduct)), None)
    if masked is None:
        return adjoint_map(L, X, R, complex=True)
    mask, inside = sorted(masked.args, key=lambda a: a.has(X))
    Z = sp.MatrixSymbol("Z", *masked.shape)
    outside = adjoint_map(L.xreplace({masked: Z}), Z, R, complex=True)
    return _adjoint(inside, X, sp.HadamardProduct(with_flags(mask, False, True), outside))
