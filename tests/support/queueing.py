"""Queueing-loss networks for the tests."""

from fractions import Fraction

from lossnet_exact import Chain, QueueingNetwork, Station


def cycle(*stations):
    return {a: {b: 1} for a, b in zip(stations, [*stations[1:], stations[0]], strict=True)}


def call_setup(sources=10, lines=4, idle=5, setup=0.25, holding=2):
    stations = {
        "idle": Station("delay"),
        "setup": Station("fcfs"),
        "trunks": Station("loss", links={"trunk": lines}),
    }
    calls = Chain(
        population=sources,
        service={"idle": idle, "setup": setup, "trunks": holding},
        routing=cycle("idle", "setup", "trunks"),
        holds={"trunks": ["trunk"]},
    )
    return QueueingNetwork(stations, {"calls": calls})


def random_queueing_network(rng, closed=(2, 1), open_rates=()):
    """Stations of every kind, with class switching, and a chain for each population and rate.

    Every chain visits the delay station "home", where calls can overtake each other.
    """

    def number():
        return Fraction(rng.randint(2, 9), rng.randint(2, 5))

    def numbers():
        return [number() for _ in range(rng.randint(1, 3))]

    stations = {"home": Station("delay")}
    for label in ("s1", "s2"):
        kind = rng.choice(["delay", "fcfs", "ps", "lcfs", "loss", "loss"])
        keys = {"links": {"a": rng.randint(0, 3), "b": rng.randint(1, 3)}} if kind == "loss" else {}
        if rng.random() < 0.35:
            keys["speeds"] = numbers()
        elif kind not in ("delay", "loss"):
            keys["servers"] = rng.randint(1, 3)
        stations[label] = Station(kind, **keys)
    common_mean = number()

    def chain(**keys):
        classes = {"home": "home", **{f"k{i}": rng.choice(["s1", "s2"]) for i in range(2)}}
        keys |= {"service": {}, "routing": {}, "holds": {}, "speed_factors": {}}
        for label, following in cycle(*classes).items():
            station = stations[classes[label]]
            alike = station.kind == "fcfs" or (
                station.kind == "lcfs" and (station.servers or 1) > 1
            )
            keys["service"][label] = common_mean if alike else number()
            if not alike and rng.random() < 0.3:
                keys["speed_factors"][label] = numbers()
            if station.links:
                keys["holds"][label] = rng.choice([{"a": 1}, {"b": 1}, {"a": 1, "b": 2}, {"b": 2}])
            shares = {to: rng.randint(0, 1) + (to in following) for to in classes}
            whole = sum(shares.values()) + ("arrivals" in keys)
            keys["routing"][label] = {to: Fraction(share, whole) for to, share in shares.items()}
        return Chain(classes=classes, **keys)

    chains = {f"closed{i}": chain(population=count) for i, count in enumerate(closed)}
    for i, rate in enumerate(open_rates):
        chains[f"open{i}"] = chain(arrivals={"home": rate, "k0": rate})
    return QueueingNetwork(stations, chains)
