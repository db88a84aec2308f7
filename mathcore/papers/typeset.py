"""Typeset expressions as a paper would, and break long ones over lines."""

import re
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from mathcore.papers.display import publish
from mathcore.symbolic.structure import join_product, split_product

_LINE = 58  # visible characters that fit a notebook's column


class _Printer(LatexPrinter):
    def _print_MatAdd(self, expr: sp.MatAdd) -> str:
        return _joined(self.terms(expr))

    def _print_Add(self, expr: sp.Add, order: Any = None) -> str:
        return _joined(self.terms(expr))

    def terms(self, expr: sp.Expr) -> list[str]:
        """A sum's terms, each but the first with its sign, a positive one first if there is any."""
        if isinstance(expr, sp.MatAdd):
            texts = [term for arg in expr.args for term in self.terms(arg)]
            texts = [text.removeprefix("+ ") for text in texts]
        elif expr.is_Add and not expr.is_Matrix:
            texts = [self._print(term) for term in expr.as_ordered_terms()]
        else:
            texts = [self._print(expr)]
        texts.insert(0, texts.pop(next((i for i, t in enumerate(texts) if t[0] != "-"), 0)))
        return [t if i == 0 or t[0] == "-" else f"+ {t}" for i, t in enumerate(texts)]

    def _bracketed(self, M: sp.Expr, *kinds: type) -> str:
        return rf"\left({self._print(M)}\right)" if isinstance(M, kinds) else self._print(M)

    def _print_MatMul(self, expr: sp.MatMul) -> str:
        coefficient, factors = split_product(expr)
        minus = coefficient.could_extract_minus_sign()
        coefficient = -coefficient if minus else coefficient
        parts = [self._bracketed(coefficient, sp.Add)] * (coefficient != 1)
        for a in factors:
            signed = isinstance(a, sp.MatMul) and split_product(a)[0] != 1
            parts.append(self._bracketed(a, sp.MatAdd, sp.HadamardProduct, *[sp.MatMul] * signed))
        return "- " * minus + " ".join(parts)

    def _superscript(self, M: sp.MatrixExpr, script: str) -> str:
        compound = (sp.MatAdd, sp.MatMul, sp.MatPow, sp.HadamardProduct, sp.Transpose, sp.Adjoint)
        base = self._bracketed(M, *compound)
        return f"{{{base}}}^{{{script}}}" if "^" in base else f"{base}^{{{script}}}"

    def _print_Transpose(self, expr: sp.Transpose) -> str:
        if isinstance(expr.arg, sp.Adjoint):
            return rf"\overline{{{self._print(expr.arg.arg)}}}"
        return self._superscript(expr.arg, r"\mathsf{T}")

    def _print_Adjoint(self, expr: sp.Adjoint) -> str:
        if isinstance(expr.arg, sp.Transpose):
            return rf"\overline{{{self._print(expr.arg.arg)}}}"
        return self._superscript(expr.arg, "*")

    def _print_MatPow(self, expr: sp.MatPow) -> str:
        if expr.exp == -1 and isinstance(expr.base, sp.Transpose):
            return self._superscript(expr.base.arg, r"-\mathsf{T}")
        return self._superscript(expr.base, self._print(expr.exp))

    def _print_Trace(self, expr: sp.Trace, exp: str | None = None) -> str:
        coefficient, (first, *rest) = split_product(expr.arg)
        flipped = coefficient == 1 and rest and isinstance(first, sp.Transpose | sp.Adjoint)
        if flipped and first.arg == join_product(sp.S.One, rest):
            bars = (r"\|", r"\|") if first.arg.is_symbol else (r"\left\|", r"\right\|")
            text = self._print(first.arg).join(bars) + "^{2}"
        elif expr.arg.shape == (1, 1):
            text = self._bracketed(expr.arg, sp.MatAdd)
        else:
            text = rf"\operatorname{{tr}}\left({self._print(expr.arg)}\right)"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    def _print_Pow(self, expr: sp.Pow) -> str:
        if isinstance(expr.base, sp.Trace) and expr.exp.is_Integer and expr.exp > 0:
            return self._print_Trace(expr.base, self._print(expr.exp))
        return super()._print_Pow(expr)

    def _print_Identity(self, expr: sp.Identity) -> str:
        return "I"


def _joined(terms: list[str]) -> str:
    return " ".join(terms)


def _length(latex: str) -> float:
    """Roughly how many characters wide a formula is set."""
    rows = re.search(r"\\begin\{(?:matrix|array)\}(.*?)\\end", latex, re.DOTALL)
    if rows:
        return _length(latex.replace(rows[0], max(rows[1].split(r"\\"), key=_length)))
    latex = re.sub(
        r"\\(left|right|mathsf|mathrm|operatorname|overline|tilde|hat|frac)\b", "", latex
    )
    latex = re.sub(r"\\[A-Za-z]+", "x", latex)
    return len(re.sub(r"[\s{}^_]", "", latex)) + len(re.findall("[-+=&]", latex))


def latex(*sides: Any, tag: str | None = None) -> str:
    """The LaTeX of "side = side = …". A string is taken as LaTeX already."""
    printer = _Printer({"mat_delim": "("})
    terms = [
        [side]
        if isinstance(side, str)
        else printer.terms(side)
        if isinstance(side, sp.Expr)
        else [printer.doprint(side)]
        for side in sides
    ]
    number = rf" \qquad\text{{({tag})}}" if tag else ""
    whole = " = ".join(map(_joined, terms))
    if _length(whole) <= _LINE:
        return whole + number
    # Align on the equals sign after a short left side; after a long one, start a new line.
    short = len(terms) > 1 and _length(_joined(terms[0])) <= _LINE / 3
    room = _LINE - (_length(_joined(terms[0])) if short else 2)
    lines: list[str] = []
    for i, side in enumerate(terms[short:]):
        lines.append(("&= " if i or short else "&") + side[0])
        for term in side[1:]:
            if _length(lines[-1] + term) > room:
                lines.append(r"&\quad")
            lines[-1] += f" {term}"
    body = _joined(terms[0]) * short + " " + r" \\ ".join(lines)
    return rf"\begin{{aligned}} {body}{number} \end{{aligned}}"


def show(*sides: Any, tag: str | None = None) -> None:
    """Typeset "side = side = …", with the paper's equation number as `tag`."""
    source = latex(*sides, tag=tag)
    publish(source, latex=f"$${source}$$")
