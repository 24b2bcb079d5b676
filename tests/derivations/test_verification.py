import pkgutil
import runpy
from dataclasses import replace

import pytest

from lossnet_exact import ModelError, TooLargeError, derivations
from lossnet_exact.derivations import registry, verification
from tests.support.networks import ROOT


def test_selection():
    assert {check.paper for check in derivations.checks(paper="Kogan")} == {"kogan_1989"}
    result = derivations.verify(2, names=["kogan.eq9-misprint", "kogan.eq9"])
    assert [outcome.check.name for outcome in result] == ["kogan.eq9", "kogan.eq9-misprint"]
    assert result["kogan.eq9"].order == 2
    assert str(result).endswith("Order 2: 2 of 2 passed.")


def test_a_failure_is_false_and_named_and_text_stays_text(monkeypatch):
    (misprint,) = derivations.checks(names="kogan.eq9-misprint")
    broken = replace(misprint, misprint=False, compares="<b> with &")
    monkeypatch.setattr(verification, "checks", lambda **_: [broken])
    result = derivations.verify()
    assert not result
    assert str(result).endswith("0 of 1 passed. FAILED: kogan.eq9-misprint")
    assert "&lt;b&gt; with &amp;" in result._repr_html_()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"order": 0}, "order: must be at least 1"),
        ({"order": 1.5}, "order: must be a whole number"),
        ({"paper": "ko"}, "unknown paper 'ko'; the papers are"),
        ({"names": "kogan.eq99"}, "did you mean 'kogan.eq9'"),
        ({"names": []}, "no check is selected"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(ModelError, match=message):
        derivations.verify(**keys)


def test_the_order_has_a_limit():
    with pytest.raises(TooLargeError, match="limit of 200"):
        derivations.verify(10**9)


def test_every_check_names_functions_that_exist():
    for check in derivations.checks():
        assert check.functions, check.name
        for name in check.functions:
            assert callable(pkgutil.resolve_name(f"lossnet_exact.{name}")), check.name


def test_no_check_is_left_out_of_the_registry():
    registered = derivations.checks()
    for module in pkgutil.walk_packages(derivations.__path__, f"{derivations.__name__}."):
        values = vars(pkgutil.resolve_name(f"{module.name}:")).values()
        assert all(v in registered for v in values if isinstance(v, registry.Check)), module.name


def test_the_page_is_current():
    script = runpy.run_path(str(ROOT / "docs" / "update_derivations.py"))
    page = script["PAGE"].read_text(encoding="utf-8")
    assert page == script["updated"](page), "run python docs/update_derivations.py"


def test_a_counterexample_is_typeset_in_html():
    page = derivations.verify(2, names="kogan.eq9-misprint")._repr_html_()
    assert r"\Gamma_{1}^{2}" in page
    assert "**" not in page
