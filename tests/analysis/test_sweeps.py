import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import lossnet_exact as ln
from lossnet_exact.analysis import sweep, sweep_capacity, sweep_load
from lossnet_exact.classical import engset, erlang_b

ERLANG = ln.Network.from_matrix([5], [[1]], [2])


def test_a_data_frame_has_floats_beside_the_exact_values():
    frame = pd.DataFrame(sweep_load(ERLANG, np.array([0.1, 1, 2.5])))
    expected = [erlang_b(5, load) for load in ("0.2", 2, 5)]
    assert list(frame["blocking_value"]) == expected
    assert list(frame["blocking"]) == [float(value) for value in expected]
    assert list(frame["scale_value"]) == [Fraction(1, 10), 1, Fraction(5, 2)]
    assert frame["scale"].dtype == frame["carried_load"].dtype == float


def test_the_scale_applies_to_every_kind_of_load_of_the_chosen_classes():
    classes = {
        "finite": ln.CallClass(sources=9, load_per_source=1, route=["a"]),
        "listed": ln.CallClass(rates=[1, 1, 1], route=["b"]),
        "still": ln.CallClass(load=1, route=["c"]),
    }
    network = ln.Network({"a": 2, "b": 2, "c": 2}, classes)
    found = [
        row["blocking_value"] for row in sweep_load(network, [3], classes=["finite", "listed"])
    ]
    assert found == [engset(2, 9, 3).blocking, erlang_b(2, 3), erlang_b(2, 1)]


@pytest.mark.parametrize("digits", [None, 10])
def test_blocking_below_the_range_of_floats_is_kept(digits):
    (record,) = sweep_capacity(ERLANG, "l1", [400], digits=digits)
    assert record["blocking"] == 0
    assert record["blocking_value"] > 0
    true = erlang_b(400, 2) * 10**749
    assert record["log10_blocking"] == pytest.approx(np.log10(float(true)) - 749, abs=1e-9)


def test_workers_give_the_same_records_and_errors():
    def build(capacity):
        return ln.Network.from_matrix([capacity], [[1]], [capacity])

    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert sweep(build, [3, 9], digits=9, executor=pool) == sweep(build, [3, 9], digits=9)
        with pytest.raises(ln.TooLargeError, match="parameter 1000000000: "):
            sweep(build, [3, 10**9], executor=pool)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sweep_load(ERLANG, [-1]), "scales: must not be negative"),
        (lambda: sweep_load(ERLANG, 2), "scales: must be a list"),
        (lambda: sweep_load(ERLANG, [1], classes="c2"), "unknown class 'c2'"),
        (lambda: sweep_load(ERLANG, [1], executor=2), "executor: must be"),
        (lambda: sweep_load("star.toml", [1]), "network: must be a Network"),
        (lambda: sweep_capacity(ERLANG, "l1", [1.5]), "capacities: must be a whole number"),
        (lambda: sweep(ERLANG, [1]), "build: must be a function"),
        (lambda: sweep(lambda _: ERLANG, [1], parameter="class"), "another column"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ln.ModelError, match=message):
        call()
