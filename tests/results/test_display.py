"""Solutions and plans as users see them."""

import pytest

import lossnet_exact as ln
from benchmarks.models import model, star
from lossnet_exact.results.solution import long_fractions

HOSTILE = "<b>$x$[red]\x1b[31m"


@pytest.fixture
def network():
    calls = {f"{HOSTILE}{size}": ln.CallClass(load=1, route={HOSTILE: size}) for size in (1, 2)}
    return ln.Network({HOSTILE: 3}, calls)


@pytest.mark.parametrize("show", [ln.solve, ln.plan])
def test_names_stay_text(network, show):
    shown = show(network)
    assert r"<b>$x$[red]\x1b[31m" in str(shown)
    assert "\x1b" not in str(shown) + shown._repr_html_()
    assert "&lt;b&gt;<span>$</span>x<span>$</span>" in shown._repr_html_()


def test_long_fractions_are_marked_as_rounded_and_given_in_full():
    solution = ln.solve(model("table3"))
    assert "≈0.2207492119" in str(solution)
    assert f"c1 = {solution.blocking['c1']}" in long_fractions(solution)


def test_a_long_plan_is_shortened():
    links = {f"l{i}": 5 for i in range(100)}
    classes = {f"c{i}": ln.CallClass(load=2, route=[f"l{i}", f"l{i + 1}"]) for i in range(99)}
    plan = ln.plan(ln.Network(links, classes), digits=8)
    assert len(plan.steps) > 90 > len(str(plan).splitlines())
    assert "estimated memory" in str(ln.plan(star(3)))


def test_unknown_names_are_refused(network):
    solution = ln.solve(network)
    with pytest.raises(ln.ModelError, match="unknown link"):
        solution.occupancy("other")
    with pytest.raises(ln.ModelError, match="unknown class"):
        solution.probability({"other": 1})
