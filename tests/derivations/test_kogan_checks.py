import pytest

from lossnet_exact import derivations
from lossnet_exact.derivations.check import Check
from lossnet_exact.derivations.kogan import expansion, generating_functions, mitra
from lossnet_exact.symbolic import KoganStar

MODULES = (generating_functions, expansion, mitra)
CHECKS = [v for module in MODULES for v in vars(module).values() if isinstance(v, Check)]


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.name)
def test_passes(check):
    outcome = check.run(4)
    assert outcome.passed, outcome.summary


def spoiled(value):
    if isinstance(value, dict):
        return {key: spoiled(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return tuple(map(spoiled, value))
    if hasattr(value, "index"):
        return type("Spoiled", (), {"expr": 2 * value.expr, "index": value.index})
    return 2 * value


@pytest.mark.parametrize(
    ("check", "function"),
    [(check, name) for check in CHECKS if not check.misprint for name in check.functions],
    ids=lambda value: getattr(value, "name", value),
)
def test_fails_if_a_function_that_it_names_is_wrong(check, function, monkeypatch):
    name = function.rpartition(".")[2]
    owner = KoganStar if "KoganStar" in function else mitra if hasattr(mitra, name) else expansion
    right = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: spoiled(right(*arguments)))
    assert not check.run(3).passed


def test_eq_9_without_the_exponent_first_fails_at_the_second_derivative():
    (outcome,) = derivations.verify(1, names="kogan.eq9-misprint")
    assert outcome.passed
    assert outcome.evidence.counterexample.where == "l = 2"
