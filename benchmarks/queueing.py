"""Time queueing-loss networks: `python -m benchmarks.queueing`."""

import time
from fractions import Fraction

import lossnet_exact as ln


def cycle(stations):
    return {a: {b: 1} for a, b in zip(stations, [*stations[1:], stations[0]], strict=True)}


def call_setup(sources, lines, idle):
    """Kobayashi and Mark (2002), section 5."""
    stations = {
        "idle": ln.Station("delay"),
        "setup": ln.Station("fcfs"),
        "trunks": ln.Station("loss", links={"trunk": lines}),
    }
    calls = ln.Chain(
        population=sources,
        service={"idle": idle, "setup": "1/2000", "trunks": 1},
        routing=cycle(list(stations)),
        holds={"trunks": ["trunk"]},
    )
    return ln.QueueingNetwork(stations, {"calls": calls})


def shared_queues(chains, population, count):
    """Every chain visits every processor-sharing station, with its own mean there."""
    stations = {f"s{i}": ln.Station("ps") for i in range(count)}
    closed = {
        f"c{j}": ln.Chain(
            population=population,
            service={
                s: Fraction(1 + (3 * i + 7 * j + i * j) % 11, 10) for i, s in enumerate(stations)
            },
            routing=cycle(list(stations)),
        )
        for j in range(chains)
    }
    return ln.QueueingNetwork(stations, closed)


CASES = [
    ("10,000 sources, 1,000 lines, near capacity", call_setup(10_000, 1_000, 9), 15),
    ("10,000 sources, 1,000 lines, light load", call_setup(10_000, 1_000, 100), 15),
    ("10,000 sources, 1,000 lines, overload", call_setup(10_000, 1_000, 1), 15),
    ("3 chains of 20 over 10 stations", shared_queues(3, 20, 10), None),
    ("3 chains of 20 over 10 stations", shared_queues(3, 20, 10), 15),
]

if __name__ == "__main__":
    for label, network, digits in CASES:
        start = time.process_time()
        ln.solve(network, digits=digits)
        precision = "exact" if digits is None else f"{digits} digits"
        print(f"{label}, {precision}: {time.process_time() - start:.2f} s", flush=True)
