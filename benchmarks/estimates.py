"""How time and memory grow, and how near the plan's estimates come:
`python -m benchmarks.estimates`, with part of a model's name to run only those rows."""

import sys

import lossnet_exact as ln
from benchmarks.measuring import measured, solver
from benchmarks.models import TABLES, model

CASES = [
    *((name, None) for name in TABLES),
    ("table3_x100", None),
    ("table2_cs_x10", None),
    ("table2_cs_x100", None),
    ("table4_cs_x10", None),
    ("star100", None),
    ("polska_w4", None),
    ("nsfnet_w4", None),
    ("polska_w8", None),
    ("table3_x100", 30),
    ("table3_x100", 1000),
    ("table3_x1000", 12),
    ("table3_x10000", 12),
    ("table3_x100000", 12),
    ("star100", 12),
    ("star1000", 12),
    ("trunk100", 12),
    ("trunk1000", 12),
    ("tree150", 12),
    ("tree150", 30),
    ("ring20", 8),
    ("ring20", 30),
    ("polska_w4", 30),
    ("polska_w8", 11),
    ("nsfnet_w4", 30),
    ("nsfnet_w8", 8),
]


def elimination(name, digits):
    return solver(model(name), digits, "elimination")


def main(wanted):
    print("| Model | Digits | Time | Estimate ÷ time | Memory | Estimate ÷ memory |")
    print("| --- |" + " ---: |" * 5)
    for name, digits in CASES:
        if wanted and not any(part in f"{name}:{digits or 'exact'}" for part in wanted):
            continue
        plan = ln.plan(model(name), digits=digits, method="elimination")
        run = measured(elimination, name, digits)
        cells = [f"`{name}`", digits or "exact", f"{run.seconds:.3g} s"]
        cells += [f"{plan.seconds / run.seconds:.2f}", f"{run.memory / 2**20:,.0f} MiB"]
        print(f"| {' | '.join(map(str, cells))} | {plan.memory / run.memory:.2f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
