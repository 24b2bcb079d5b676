"""Processor time of Mitra's coefficients and bounds, and of Kogan's form, in exact arithmetic."""

import random
import time
from fractions import Fraction

import sympy

from lossnet_exact import symbolic

LINES, HUB, LOADS = [30, 30, 20, 20, 15, 15, 15], 134, [35, 30, 25, 17, 20, 15, 9]


def every_order(decimals):
    rng = random.Random(1)
    lines = [rng.randint(20, 60) for _ in range(20)]
    loads = [
        Fraction(rng.randint(20 * 10**decimals, 60 * 10**decimals), 10**decimals) for _ in lines
    ]
    beta, gamma = [Fraction(size, 40) for size in lines], [40 / load for load in loads]
    return [symbolic.mitra_coefficient(n, 60, beta, gamma) for n in range(59)]


def table3(scale):
    return {
        "lines": [size * scale for size in LINES],
        "hub": HUB * scale,
        "loads": [load * scale for load in LOADS],
    }


CASES = {
    "every A_n(60), p = 20, whole loads": lambda: every_order(0),
    "every A_n(60), p = 20, loads with 2 decimals": lambda: every_order(2),
    "every A_n(60), p = 20, loads with 15 decimals": lambda: every_order(15),
    "A_4(12), p = 3, all symbols": lambda: symbolic.mitra_coefficient(
        4, 12, sympy.symbols("beta_1:4"), sympy.symbols("Gamma_1:4")
    ),
    "bounds of order 3, table3": lambda: symbolic.mitra_bounds(**table3(1), order=3),
    "bounds of order 3, table3_x100": lambda: symbolic.mitra_bounds(**table3(100), order=3),
    "Kogan's blocking, table3_x100": lambda: symbolic.KoganStar(**table3(100)).blocking(),
    "Leibniz terms, table3": lambda: symbolic.KoganStar(**table3(1)).leibniz_terms(),
}

if __name__ == "__main__":
    for name, case in CASES.items():
        start = time.process_time()
        case()
        print(f"{name:50} {time.process_time() - start:7.2f} s", flush=True)
