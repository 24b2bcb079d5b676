"""Networks for the tests: the papers' and random ones."""

import json
from fractions import Fraction
from pathlib import Path

from lossnet_exact import CallClass, Network

ROOT = Path(__file__).parents[2]
PAPER_MODELS = ROOT / "papers_reproduced" / "choudhury_leung_whitt_1994" / "models"
TABLE_MODELS = [
    *(f"table{table}_{policy}" for table in (1, 2) for policy in ("cs", "ul", "gm")),
    "table3",
    "table4_cs",
    "table4_ul",
]


def paper_model(name):
    data = json.loads((PAPER_MODELS / f"{name}.json").read_text())
    classes = {label: CallClass(**keys) for label, keys in data["classes"].items()}
    return Network(data["links"], classes)


def random_network(rng, *, links=4, classes=5, capacity=9, extreme=False, plain=False):
    """A small network. Unless it is `plain`, it mixes all the policies and arrival kinds.

    With `extreme`, loads run from 1e-9 to 1e9 and sizes may share a divisor.
    """

    def load():
        if rng.random() < 0.07:
            return 0
        scale = Fraction(10) ** rng.randint(-9, 9) if extreme else 1
        return Fraction(rng.randint(1, 12), rng.randint(1, 4)) * scale

    capacities = {f"l{i}": rng.randint(0, capacity) for i in range(rng.randint(1, links))}
    unreserved = dict(capacities)
    divisor = rng.choice([1, 1, 2, 3]) if extreme else 1
    calls = {}
    for number in range(rng.randint(1, classes)):
        path = rng.sample(sorted(capacities), rng.randint(1, min(3, len(capacities))))
        keys = {"route": {link: divisor * rng.choice([1, 1, 1, 2, 3]) for link in path}}
        kind = 0 if plain else rng.randrange(6)
        if kind <= 2:
            keys["load"] = load()
        elif kind == 3:
            keys |= {"sources": rng.randint(0, 6), "load_per_source": load()}
        elif kind == 4:
            keys |= {"load": load(), "peakedness": 1 + Fraction(rng.randint(0, 9), 4)}
        else:
            keys["rates"] = [load() for _ in range(rng.randint(1, 5))]
        limit = {link: rng.randint(0, capacity) for link in path if rng.random() < 0.2}
        guarantee = {
            link: rng.randint(0, min(unreserved[link], limit.get(link, capacity)))
            for link in path
            if rng.random() < 0.2
        }
        if not plain:
            keys |= {"limit": limit, "guarantee": guarantee}
            for link, circuits in guarantee.items():
                unreserved[link] -= circuits
        calls[f"c{number}"] = CallClass(**keys)
    return Network(capacities, calls)
