"""Time the classical formulas and the approximations: `python -m benchmarks.classical`."""

import time

from benchmarks.models import model
from lossnet_exact import classical

BILLION = 10**9
LOADS = {"light": BILLION * 9 // 10, "critical": BILLION - 10**4, "heavy": BILLION * 11 // 10}


def cases():
    for regime, load in LOADS.items():
        yield f"Erlang B, 10^9 servers, {regime}", classical.erlang_b, (BILLION, load, 15)
        per_source = f"{load}/{BILLION}"
        arguments = (BILLION, 2 * BILLION, per_source, 15)
        yield f"Engset, 10^9 servers, {regime}", classical.engset, arguments
    yield "Erlang C, 10^9 servers, critical", classical.erlang_c, (BILLION, LOADS["critical"], 15)
    yield "Erlang B, 10^9 servers, 1,000 digits", classical.erlang_b, (BILLION, BILLION, 1000)
    yield "Erlang B, 10^5 servers, exact", classical.erlang_b, (10**5, 10**5)
    yield "servers for 10^9 erlangs at 1%", classical.erlang_b_servers, (BILLION, 0.01)
    yield "load of 10^9 servers at 1%", classical.erlang_b_load, (BILLION, 0.01)
    for trunks, digits in ((10**4, None), (BILLION, 15)):
        arguments = (trunks, [trunks // 2] * 2, [1.5, 3], digits)
        yield f"Delbrouck, {trunks:,} trunks, digits={digits}", classical.delbrouck, arguments
    yield "Kleinrock's Theorem 1 for N = 1,000", classical.one_channel_proof, (1000,)
    for method, names in (
        (classical.erlang_fixed_point, ("table1_cs", "ring20", "tree150")),
        (classical.reduced_load, ("ring20", "tree150")),
        (classical.uniform_asymptotic, ("table2_cs_x1e9",)),
    ):
        for name in names:
            yield f"{method.__name__}, {name}", method, (model(name),)


def main():
    for label, function, arguments in cases():
        function(*arguments)  # the first call may import a library
        start = time.process_time()
        function(*arguments)
        print(f"{label:48}{time.process_time() - start:9.4f} s")


if __name__ == "__main__":
    main()
