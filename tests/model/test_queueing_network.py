import pickle
import random

import pytest
import sympy

from lossnet_exact import Chain, ModelError, QueueingNetwork, Station
from lossnet_exact.model.fields import given_keys
from tests.support.queueing import cycle, random_queueing_network

P = sympy.Symbol("p", positive=True)
TWO = {"a": 1, "b": 1}
STATIONS = {
    "a": Station("delay"),
    "b": Station("fcfs"),
    "stack": Station("lcfs", servers=2),
    "lines": Station("loss", links={"trunk": 2}),
}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "kind: is missing"),
        ({"kind": "fifo"}, "kind: unknown kind 'fifo'"),
        ({"kind": ["ps"]}, "kind: unknown kind"),
        ({"kind": "ps", "servers": 0}, "servers: must be at least 1"),
        ({"kind": "ps", "servers": 1.5}, "servers: must be a whole number"),
        ({"kind": "ps", "servers": 2, "speeds": [1]}, "not both"),
        ({"kind": "ps", "speeds": []}, "speeds: is empty"),
        ({"kind": "ps", "speeds": [1, 0]}, "speeds.item 2: must be positive"),
        ({"kind": "ps", "links": {"l": 1}}, "links: is only for a loss station"),
        ({"kind": "delay", "servers": 2}, "servers: is not for a delay station"),
        ({"kind": "loss"}, "links: is missing"),
        ({"kind": "loss", "links": {"l": -1}}, "links.l: must not be negative"),
    ],
)
def test_bad_stations(keys, message):
    with pytest.raises(ModelError, match=message):
        Station(**keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"service": TWO}, "has neither"),
        ({"service": TWO, "population": 0, "arrivals": TWO}, "has both"),
        ({"population": 1}, "service: is missing"),
        ({"arrivals": TWO, "service": {"a": 1, "b": 0}}, "service.b: must be positive"),
        ({"arrivals": TWO, "service": {"a": 1}}, "arrivals: unknown station or class 'b'"),
        ({"arrivals": TWO, "service": TWO, "routing": {"a": {"c": 1}}}, "routing.a: unknown"),
        ({"arrivals": TWO, "service": TWO, "routing": {"a": 1}}, "routing.a: must be a table"),
        (
            {"arrivals": TWO, "service": TWO, "routing": {"a": TWO}},
            "routing.a: .* sum to 2, past 1",
        ),
        ({"arrivals": TWO, "service": TWO, "routing": {"a": {"b": 1 + P}}}, "past 1"),
        (
            {"arrivals": TWO, "service": TWO, "routing": {"b": {"b": 1}}},
            "from 'b' they never leave",
        ),
        ({"arrivals": TWO, "service": TWO, "holds": {"a": 1}}, "holds.a: must be a table"),
        ({"arrivals": TWO, "service": TWO, "holds": {"a": {"l": 0}}}, "holds.a: is empty"),
        ({"population": 1, "service": TWO, "routing": {"a": {"b": 1}}}, "routing.b: .* leak"),
        ({"population": 1, "service": {"a": 1}, "routing": {"a": {"a": P}}}, "routing.a: .* leak"),
        (
            {"population": 1, "service": TWO, "routing": {"a": {"b": 1}, "b": {"b": 1, "a": 0}}},
            "traps calls: from 'b' they never return to 'a'",
        ),
        (
            {"population": 1, "service": TWO, "routing": {"a": {"a": 1}, "b": {"a": 1}}},
            "traps calls: from 'a' they never reach 'b'",
        ),
    ],
)
def test_bad_chains(keys, message):
    with pytest.raises(ModelError, match=message):
        Chain(**keys)


def visiting(service, **keys):
    return Chain(population=3, service=service, routing=cycle(*service), **keys)


@pytest.mark.parametrize(
    ("chain", "message"),
    [
        ({}, "chains.x: must be a Chain"),
        (visiting({"line": 1}), "chains.x.service: unknown station 'line'; did you mean 'lines'"),
        (visiting({"k": 1}, classes={"k": "c"}), "chains.x.classes.k: unknown station 'c'"),
        (visiting({"a": 1}, classes={"a": "b"}), "chains.x.classes.a: is the name of another"),
        (visiting({"a": 1, "lines": 1}), "chains.x.holds.lines: is missing"),
        (visiting({"a": 1}, holds={"a": ["trunk"]}), "chains.x.holds.a: is only for a loss"),
        (visiting({"lines": 1}, holds={"lines": ["l"]}), "chains.x.holds.lines: unknown link 'l'"),
        (visiting({"b": 2}), "stations.b: has no product form: .* 'x' has 2 and chain 'y' has 1"),
        (visiting({"stack": 2}), "stations.stack: has no product form: lcfs on several servers"),
        (visiting({"b": 1, "k": P}, classes={"k": "b"}), "class 'k' of chain 'x' has p"),
        (visiting({"b": 1}, speed_factors={"b": [1, 2]}), "stations.b: .* has speed_factors"),
        (
            visiting({"lines": 1}, holds={"lines": ["trunk"]}),
            "chains.x: .* room for 2 of its calls",
        ),
        (
            visiting(
                {"lines": 1, "k": 1}, classes={"k": "lines"}, holds={"lines": "trunk", "k": "trunk"}
            ),
            "chains.x: visits only loss stations and competes for the link 'trunk'",
        ),
    ],
)
def test_bad_networks(chain, message):
    with pytest.raises(ModelError, match=message):
        QueueingNetwork(STATIONS, {"x": chain, "y": visiting({"b": 1, "stack": 1})})


def test_a_network_is_rebuilt_from_its_keys_and_pickles():
    network = random_queueing_network(random.Random(1), open_rates=[0.1])
    again = QueueingNetwork(
        {label: Station(**given_keys(part)) for label, part in network.stations.items()},
        {label: Chain(**given_keys(part)) for label, part in network.chains.items()},
    )
    assert again == network == pickle.loads(pickle.dumps(network))
    assert hash(again) == hash(network)


def test_a_kind_may_be_in_any_letter_case():
    assert Station("FCFS") == Station("fcfs")
