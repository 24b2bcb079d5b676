from fractions import Fraction

import pytest

from lossnet_exact import ModelError, TooLargeError
from lossnet_exact import classical as c
from tests.support.solutions import ends

NUDGE = 1 - Fraction(1, 10**900)


@pytest.mark.parametrize(("servers", "load"), [(1, "1/3"), (7, 5), (1200, "1150.5")])
def test_a_tie_meets_the_target_and_a_hair_less_does_not(servers, load):
    per_source = Fraction(load) / servers
    blocking = c.engset(servers, 2 * servers, per_source).blocking
    for fewest, target in (
        (lambda t: c.erlang_b_servers(load, t), c.erlang_b(servers, load)),
        (lambda t: c.erlang_c_servers(load, t), c.erlang_c(servers, load)),
        (lambda t: c.engset_servers(2 * servers, per_source, t), blocking),
    ):
        assert (fewest(target), fewest(target * NUDGE)) == (servers, servers + 1)


def test_a_tie_under_a_fixed_offered_load():
    blocking = c.engset(5, 20, 0.25).blocking
    offered = 5 / (1 + (1 - blocking) / 4)
    assert c.engset_servers(20, offered_load=offered, target=blocking) == 5
    assert c.engset_servers(20, offered_load=offered, target=blocking * NUDGE) == 6


@pytest.mark.parametrize("traffic", ["intended_load", "offered_load"])
@pytest.mark.parametrize("load", [1, 12, 19])
def test_engset_servers_under_each_meaning(traffic, load):
    servers = c.engset_servers(20, target=0.02, **{traffic: load})
    fewer, enough = (c.engset(n, 20, digits=9, **{traffic: load}) for n in (servers - 1, servers))
    assert enough.blocking <= 0.02 < fewer.blocking


def test_a_billion_erlangs():
    for fewest, formula in ((c.erlang_b_servers, c.erlang_b), (c.erlang_c_servers, c.erlang_c)):
        servers = fewest(10**9, "1e-6")
        assert formula(servers, 10**9, 20) < "1e-6" < formula(servers - 1, 10**9, 20)
    low, high = ends(c.erlang_b_load(10**9, 0.01))
    assert c.erlang_b(10**9, low, 40) < 0.01 < c.erlang_b(10**9, high, 40)


def test_edges():
    assert [c.erlang_b_servers(*x) for x in ((5, 1), (0, 0), (0, 1))] == [0, 1, 0]
    assert [c.erlang_c_servers(*x) for x in ((5, 1), (4.5, 1), (0, 0))] == [6, 5, 1]
    assert [c.engset_servers(6, *x) for x in ((1, 0), (1, 1), (0, 0), (9, 0.01))] == [6, 0, 1, 6]
    assert c.erlang_b_load(3, 0) == 0


@pytest.mark.parametrize("target", ["1e-700", 0.01, "1/2", 1 - Fraction(1, 10**40)])
@pytest.mark.parametrize("servers", [1, 2, 30])
def test_the_load_brackets_the_target(servers, target):
    target = Fraction(str(target))
    for found, formula in (
        (c.erlang_b_load(servers, target, 50), lambda a: c.erlang_b(servers, a)),
        (c.erlang_c_load(servers, target, 50), lambda a: c.erlang_c(servers, a)),
        (c.engset_load(servers, 40, target, 50), lambda b: c.engset(servers, 40, b).blocking),
    ):
        low, high = ends(found)
        assert formula(low) <= target <= formula(high)
        assert high - low <= low / 10**50


def test_rational_loads_and_fractional_servers():
    assert 1 in c.erlang_b_load(2, "1/5", digits=500)
    assert str(c.erlang_b_load(10.5, "0.187955016358526705", 12)) == "10.0000000000"
    blocking = c.engset(5, 20, 0.25).blocking
    assert 4 in c.engset_load(5, 20, blocking, traffic="intended_load")
    assert 5 / (1 + (1 - blocking) / 4) in c.engset_load(5, 20, blocking, traffic="offered_load")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: c.erlang_b_servers(1, 0), "target: must be positive"),
        (lambda: c.erlang_c_servers(1, 2), "target: must be a probability"),
        (lambda: c.erlang_b_load(3, 1), "target: must be below 1"),
        (lambda: c.erlang_b_load(0, 0.5), "servers: must be positive"),
        (lambda: c.engset_load(3, 3, 0.5), "sources: must be more"),
        (lambda: c.engset_load(3, 5, 0.5, traffic="offered"), "did you mean 'offered_load'"),
        (lambda: c.engset_servers(5, 1), "target"),
        (lambda: c.engset_servers(5, offered_load=9, target=0.1), "more than the sources"),
        (lambda: c.engset_servers(5, offered_load=5.5, target=0.1), "offered_load"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ModelError, match=message):
        call()


def test_more_servers_than_can_be_counted():
    for fewest in (c.erlang_b_servers, c.erlang_c_servers):
        with pytest.raises(TooLargeError, match="servers needed"):
            fewest("1e20", 0.01)


def test_a_load_with_a_vast_exponent_is_refused():
    with pytest.raises(TooLargeError, match="the exponent of the answer"):
        c.erlang_b_load("1e-10", 0.01)
