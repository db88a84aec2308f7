"""Decide whether an expression vanishes as a consequence of equations.

The expression must be a sum of multiples u·F·v of the equations F = 0, inside traces or out. The
candidates are the multiples that share a term with it, then those that share a term with these,
and so on, and exact elimination looks for the sum. Multipliers are polynomials, never quotients:
from λx = 0 it does not follow that x = 0.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import product

import sympy as sp

from mathcore.symbolic.algebra import Algebra
from mathcore.symbolic.counterexample import has_counterexample
from mathcore.symbolic.words import Polynomial, Word, occurrences, rotations

Monomial = tuple[sp.Expr, Word]
Vector = dict[Monomial, Fraction]

# The search need not end by itself. These bounds keep a "no" to seconds.
MAX_ROUNDS = 8
MAX_TERMS = 20_000


def follows(algebra: Algebra, P: Polynomial, equations: list[Polynomial]) -> bool:
    """Whether P = 0 wherever the `equations` hold and all denominators and inverses exist."""
    P = _without_denominators(P)
    if all(not c.is_polynomial() and sp.simplify(c) == 0 for _, c in P):
        return True
    if not equations and has_counterexample(algebra, P):
        return False
    flips = [(t, c) for t in (False, True) for c in {False, algebra.complex}]
    relations = [algebra.flip(F, t, c) for F in equations for t, c in flips]
    for letter, M in list(algebra.inverses.items()):
        identity = algebra.word((), M.rows)
        relations.append(algebra.between((letter,), M, ()) - identity)
        relations.append(algebra.between((), M, (letter,)) - identity)
    relations = [F for F in map(_without_denominators, relations) if F.terms]
    return any(_search(algebra, P, relations, insert) for insert in (False, True))


def _without_denominators(P: Polynomial) -> Polynomial:
    P = P.tidy()
    denominators = [sp.denom(c) for _, c in P]
    return P if set(denominators) <= {1} else P.times(sp.lcm_list(denominators)).tidy()


def _vector(P: Polynomial) -> Vector:
    vector = {}
    for word, c in P:
        for term in sp.Add.make_args(sp.expand(c)):
            number, monomial = term.as_coeff_Mul(rational=True)
            if number:
                vector[monomial, word] = Fraction(number.p, number.q)
    return vector


class _Span:
    """The span of vectors over the rationals, in echelon form. Later monomials are the pivots."""

    def __init__(self) -> None:
        self._columns: dict[Monomial, int] = {}
        self._rows: dict[int, dict[int, Fraction]] = {}

    def _reduced(self, vector: Vector) -> dict[int, Fraction]:
        row = {self._columns.setdefault(k, len(self._columns)): c for k, c in vector.items()}
        while row and (pivot := max(row)) in self._rows:
            factor = row[pivot]
            for column, value in self._rows[pivot].items():
                row[column] = row.get(column, 0) - factor * value
                if not row[column]:
                    del row[column]
        return row

    def __contains__(self, vector: Vector) -> bool:
        return not self._reduced(vector)

    def add(self, vector: Vector) -> None:
        if row := self._reduced(vector):
            pivot = max(row)
            self._rows[pivot] = {column: value / row[pivot] for column, value in row.items()}


def _search(algebra: Algebra, P: Polynomial, relations: list[Polynomial], insert: bool) -> bool:
    """With `insert`, the first round also writes M·M⁻¹, or the like, wherever an identity fits."""
    target = _vector(P)
    patterns = [(F, monomial) for F in relations for monomial in _vector(F)]
    span, work = _Span(), 0
    seen, frontier = set(target), list(target)
    for _ in range(MAX_ROUNDS):
        fresh = []
        for monomial, (F, pattern) in product(frontier, patterns):
            for vector in map(_vector, _multiples(algebra, P, monomial, F, pattern, insert)):
                span.add(vector)
                fresh += [key for key in vector if key not in seen]
                seen.update(vector)
                work += len(vector)
            if work > MAX_TERMS:
                return target in span
        if target in span:
            return True
        frontier, insert = fresh, False
    return False


def _multiples(
    algebra: Algebra,
    P: Polynomial,
    monomial: Monomial,
    F: Polynomial,
    pattern: Monomial,
    insert: bool,
) -> Iterator[Polynomial]:
    """The multiples of F that turn its term `pattern` into P's term `monomial`."""
    (scalar, word), (divisor, part) = monomial, pattern
    quotient = scalar / divisor
    if sp.denom(quotient).free_symbols:
        return
    if not (part or insert or (F.is_scalar and divisor.free_symbols)):
        return
    term = Polynomial(P.rows, P.cols, {word: quotient})
    if F.is_scalar:
        yield term.times(F.constant)
        return
    for left, right in occurrences(part, word):
        if F.rows == (left[-1].cols if left else P.rows):
            yield algebra.between(left, F, right).times(quotient)
    for factor in sp.Mul.make_args(quotient):
        trace = factor.as_base_exp()[0]
        for rotated in rotations(algebra.traces.get(trace, ())):
            if rotated[: len(part)] == part and rotated[0].rows == F.rows:
                inside = algebra.between((), F, rotated[len(part) :])
                yield term.times(algebra.trace(inside) / trace)
