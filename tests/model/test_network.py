"""Validation of loss networks built in Python."""

import math
import pickle

import pytest
import sympy

import lossnet_exact as ln


def network(links=None, **keys):
    call = ln.CallClass(**({"load": 1, "route": ["trunk"]} | keys))
    return ln.Network(links or {"trunk": 10}, {"voice": call})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"load": -1}, "load: must not be negative"),
        ({"load": math.nan}, "load: must be a finite number"),
        ({"load": None}, "has no arrivals"),
        ({"load": sympy.exp(sympy.Symbol("x"))}, "must be a rational function"),
        ({"sources": 3}, "has load and sources"),
        ({"peakedness": 0.5}, "peakedness: must be at least 1"),
        ({"load": None, "rates": []}, "rates: is empty"),
        ({"load": None, "rates": [1, -2]}, "rates.item 2: must not be negative"),
        ({"arrival_rate": 2, "holding_time": 3}, "not both"),
        ({"route": []}, "route: is empty"),
        ({"route": {"trunk": 0}}, "route: is empty"),
        ({"route": {"trunk": 1.5}}, "route.trunk: must be a whole number"),
        ({"route": ["trunk", "trunk"]}, "named twice"),
        ({"route": ["trunc"]}, "classes.voice.route: unknown link 'trunc'; did you mean 'trunk'"),
        ({"limit": {"other": 1}}, "limit: the link 'other' is not on the route"),
        ({"limit": 2, "guarantee": 3}, "guarantee.trunk: 3 circuits are more than the limit of 2"),
        ({"guarantee": 11}, "links.trunk: guarantees add up to 11 circuits"),
        ({"links": {"trunk": 2.5}}, "links.trunk: must be a whole number"),
        ({"links": {"trunk": -1}}, "links.trunk: must not be negative"),
        ({"links": {3: 1}}, "a name must be text"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(keys, message):
    with pytest.raises(ln.ModelError, match=message):
        network(**keys)


def test_a_matrix_must_fit_its_vectors():
    with pytest.raises(ln.ModelError, match="a row for each of the 2 links"):
        ln.Network.from_matrix([5, 5], [[1, 1]], [1, 1])


def test_a_network_is_a_value():
    first = network(load=None, arrival_rate="1/2", holding_time=2)
    assert pickle.loads(pickle.dumps(first)) == first == network()
    assert hash(first) == hash(network())
    with pytest.raises(TypeError, match="read-only"):
        first.links["trunk"] = -1


def test_a_list_past_the_limit_is_refused_before_it_is_read():
    with pytest.raises(ln.TooLargeError, match="rates: the number of items is 100,001"):
        network(load=None, rates=["not read"] * 100_001)
