import pytest

import mathcore as mc
from mathcore.papers import Ledger, check
from mathcore.papers.ledger import ClaimError

GOOD = check.exact("one", 1, 1)


def test_a_claim_has_its_weakest_evidence_and_its_numbers():
    ledger = Ledger("gander")
    ledger.record("example-1", GOOD, check.printed("x", ["1.0", "2.25"], [1.01, 2.25]))
    claim = ledger.claims["example-1"]
    assert (claim["status"], claim["evidence"]) == ("holds", "numeric")
    assert claim["printed"] == [1, 2.25] and claim["computed"] == [1.01, 2.25]
    assert claim["tolerance"] == [0.05, 0.005]


def test_a_correction_does_not_excuse_a_failed_check():
    ledger = Ledger("gander")
    ledger.record("example-1", check.misprint("x", "1", 2), correction="It is 2.")
    assert ledger.claims["example-1"]["status"] == "corrected"
    with pytest.raises(ClaimError, match=r"gander example-1: x: printed 1\.0, computed 2\.00"):
        ledger.record("example-1", check.printed("x", "1.0", 2), correction="It is 2.")
    assert ledger.claims["example-1"]["status"] == "failed"


def test_the_summary_names_a_claim_that_was_never_recorded():
    ledger = Ledger("gander")
    *first, last = ledger.paper.claims
    for id in first:
        ledger.record(id, GOOD)
    with pytest.raises(ClaimError, match=f"never recorded: {last}$"):
        ledger.summary()
    ledger.record(last, GOOD)
    ledger.summary()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["theorem-99", GOOD], "no claim 'theorem-99'"),
        (["example-1"], "at least one check"),
        (["example-1", True], "at least one check"),
        (["example-1", check.misprint("x", "1", 2)], "needs its correction"),
    ],
)
def test_misuse(arguments, message):
    with pytest.raises(mc.InputError, match=message):
        Ledger("gander").record(*arguments)
