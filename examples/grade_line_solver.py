"""Grade `lossn_manjunath` of the package line-solver, which works in float64.

    pip install line-solver
    python examples/grade_line_solver.py

It takes Poisson classes under complete sharing, which are the cases with the tag `plain`. Its time
grows with the capacities, so the cases tagged `large`, with a link of over 1,200, are left out.
"""

from line_solver.api.lossn import lossn_manjunath

from lossnet_exact import reference


def line_solver(case):
    """The peer's answers to one case, with the classes in the model's order."""
    capacities, requirements, loads = case.matrices()
    carried, blocking, log_constant, _ = lossn_manjunath(loads, requirements, capacities)
    return {"blocking": blocking, "carried_load": carried, "log_normalization": log_constant}


def chosen_cases():
    return reference.suite(tags=["plain"], without=["large"])


if __name__ == "__main__":
    print(reference.grade(chosen_cases(), line_solver))
