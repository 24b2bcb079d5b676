"""Time inversion against its own estimates: `python -m benchmarks.inversion`."""

import time
from fractions import Fraction

import lossnet_exact as ln
from benchmarks.models import TABLES, model
from lossnet_exact.inversion import certified_inversion, plain_inversion


def trunk(load):
    """`table2_cs_x1e9`, offered `load` times its capacity."""
    network = model("table2_cs_x1e9")
    sizes = [call.route["trunk"] for call in network.classes.values()]
    loads = [call.load for call in network.classes.values()]
    capacity = network.links["trunk"]
    factor = load * capacity / sum(a * x for a, x in zip(sizes, loads, strict=True))
    return ln.Network.from_matrix([capacity], [sizes], [factor * x for x in loads])


def certified_cases():
    for name in TABLES:
        yield name, model(name), 20
    for name, digits in (("table2_cs_x1e3", 30), ("table2_cs_x1e9", 30), ("table2_cs_x1e9", 1000)):
        yield name, model(name), digits
    for regime, load in (("light", Fraction(1, 2)), ("critical", 1), ("heavy", 1000)):
        yield f"table2_cs_x1e9, {regime}", trunk(load), 30
    yield "table3_x10", model("table3_x10"), 12
    yield "ring6", model("ring6"), 12


def timed(clock, work, *arguments, **options):
    start = clock()
    return work(*arguments, **options), clock() - start


def main():
    print(f"{'certified':28}{'digits':>7}{'seconds':>9}{'planned':>9}{'dimension':>10}{'nodes':>9}")
    for name, network, digits in certified_cases():
        planned = ln.plan(network, digits=digits, method="inversion").seconds
        run, seconds = timed(time.process_time, certified_inversion, network, digits=digits)
        print(
            f"{name:28}{digits:7}{seconds:9.3f}{planned:9.3f}{run.dimension:10}{run.evaluations:9}"
        )
    print(f"\n{'as printed, l = 1, γ = 11':28}{'seconds':>9}{'variables':>10}{'dimension':>10}")
    for name in TABLES:
        run, seconds = timed(time.process_time, plain_inversion, model(name))
        print(f"{name:28}{seconds:9.2f}{run.variables:10}{run.dimension:10}")


if __name__ == "__main__":
    main()
