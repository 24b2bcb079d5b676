from dataclasses import replace

import pytest

from lossnet_exact import derivations
from lossnet_exact.derivations import verification


def test_reports_what_was_compared_and_how_far(lossnet):
    status, out, _ = lossnet("verify", "--order", 3, "kogan.eq5", "kogan.eq9-misprint")
    assert status == 0
    assert "all coefficients to order 3" in out
    assert "fails, as expected" in out


def test_a_failed_check_gives_status_1(lossnet, monkeypatch):
    (holding,) = derivations.checks(names="kogan.eq9")
    monkeypatch.setattr(verification, "checks", lambda **_: [replace(holding, misprint=True)])
    status, out, _ = lossnet("verify")
    assert status == 1
    assert "HOLDS, BUT SHOULD FAIL" in out


def test_list(lossnet):
    status, out, _ = lossnet("verify", "--list", "--paper", "kogan")
    assert status == 0
    assert all(line.startswith("kogan.") for line in out.splitlines())
    assert "kogan.eq10 [10]" in out


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [(["--order", 0], 2), (["--paper", "nobody"], 2), (["kogan.eq99"], 2), (["--order", 201], 3)],
)
def test_refusals(lossnet, arguments, expected):
    status, out, err = lossnet("verify", *arguments)
    assert (status, out) == (expected, "")
    assert err.startswith("lossnet: error: ")
