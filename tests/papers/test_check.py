from functools import partial

import numpy as np
import pytest
import sympy as sp

import mathcore as mc
from mathcore.papers import check

n = sp.Symbol("n")
A, B = sp.MatrixSymbol("A", n, n), sp.MatrixSymbol("B", n, n)
SMALL = sp.MatrixSymbol("S", 2, 2)


@pytest.mark.parametrize(
    ("kind", "evidence", "good", "bad"),
    [
        (check.identity, "symbolic", (sp.Trace(A * B), sp.Trace(B * A)), (A * B, B * A)),
        (partial(check.identity, fixed=True), "exact", (A + B, B + A), (A * B, B * A)),
        (check.identity, "exact", (sp.Trace(SMALL), sp.Trace(SMALL.T)), (SMALL, SMALL.T)),
        (check.exact, "exact", ((n + 1) ** 2, n**2 + 2 * n + 1), ((n + 1) ** 2, n**2 + 1)),
        (check.exact, "exact", (sp.zeros(2), 0), (sp.eye(2), 0)),
        (check.exact, "exact", ([1, 2], [1, 2]), ([1, 2], [1])),
        (check.exact, "exact", (sp.ones(1, 2), sp.ones(1, 2)), (sp.ones(1, 2), sp.ones(2, 1))),
        (check.exact, "exact", (sp.pi > 3,), (sp.pi > 4,)),
        (check.printed, "numeric", ("1.50", 1.5049), ("1.50", 1.5051)),
        (check.printed, "numeric", ("0.12", 0.125), ("0.12", np.nan)),
        (check.printed, "numeric", ("-2e3", -2400), ("-2e3", 2000)),
        (check.printed, "numeric", (["1", "1"], [1, 1]), (["1", "1"], [1])),
        (check.misprint, "numeric", ("-0.936", -0.9316), ("-0.932", -0.9316)),
        (check.misprint, "numeric", (["1", "2"], [1, 3]), ("1", np.nan)),
        (check.close, "numeric", ([1, 1], 1), ([1, 1 + 1e-9], 1)),
        (check.close, "numeric", ([1, 2], [1, 2]), ([[1], [1]], [1, 1])),
        (check.close, "numeric", (0, 0), ([], [])),
        (check.close, "numeric", (1e-200, 1e-200), (1e-200, 2e-200)),
        (check.below, "numeric", ([1, 2], 2), ([1, np.nan], 2)),
        (check.true, "numeric", ([True, True],), ([True, False],)),
    ],
)
def test_each_check_can_pass_and_can_fail(kind, evidence, good, bad):
    assert kind("it", *good).passed
    assert kind("it", *good).evidence == evidence
    assert not kind("it", *bad).passed


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: check.identity("it", 0.5 * A, A / 2), "floating-point"),
        (lambda: check.exact("it", 0.5, sp.S.Half), "floating-point"),
        (lambda: check.exact("it", n > 0), "not decided"),
        (lambda: check.exact("it", np.float64(1) > 0), "not decided"),
        (lambda: check.printed("it", 1.50, 1.5), "as strings"),
        (lambda: check.printed("it", "1.5", 1.6, tolerance=0.2), "its reason"),
        (lambda: check.true("it", 1e-3), "True or False"),
        (lambda: check.true("it", []), "True or False"),
    ],
)
def test_a_check_that_would_overstate_its_evidence_is_refused(call, message):
    with pytest.raises(mc.InputError, match=message):
        call()
