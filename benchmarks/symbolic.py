"""Processor time of `symbolic.coefficient`. Run it as `python -m benchmarks.symbolic`."""

import time
from math import prod

import sympy
from sympy import exp, log, sqrt

from benchmarks.models import model
from lossnet_exact import TooLargeError, symbolic

x, y, z = sympy.symbols("x y z")


def cases():
    for name in ("table1_cs", "table1_ul", "table1_gm", "table3"):
        function = symbolic.generating_function(model(name))
        yield name, function.expr, function.index, None
        yield f"{name}, 50 digits", function.expr, function.index, 50
    star = symbolic.KoganStar(
        lines=[30, 30, 20, 20, 15, 15, 15], hub=134, loads=[35, 30, 25, 17, 20, 15, 9]
    )
    kogan = star.normalization_gf()
    yield "table3 from Kogan's function", kogan.expr, kogan.index, None
    coins = 1 / prod(1 - x**coin for coin in (1, 5, 10, 25, 50))
    series = [exp(1 - exp(x)), x / (exp(x) - 1), log(2 - exp(x)), (1 - sqrt(1 - 4 * x)) / x, coins]
    for expr in series:
        yield f"x^1000 in {expr}", expr, {x: 1000}, None
    yield "x^100000 in exp(exp(x) - 1), 15 digits", exp(exp(x) - 1), {x: 10**5}, 15
    yield "the same, exact", exp(exp(x) - 1), {x: 10**5}, None
    yield "10^9 terms", 1 / (1 - x - y - z), dict.fromkeys((x, y, z), 1000), None


def main():
    for label, expr, index, digits in cases():
        start = time.process_time()
        try:
            symbolic.coefficient(expr, index, digits)
        except TooLargeError:
            label += ": refused"
        print(f"{time.process_time() - start:7.3f} s  {label}")


if __name__ == "__main__":
    main()
