"""`lossnet check`: grade another program's answers."""

import json
from typing import Annotated

import typer

from lossnet_exact.cli import options
from lossnet_exact.cli.terminal import emit

Reference = Annotated[
    str, typer.Argument(metavar="REFERENCE", help="A file that `lossnet reference` wrote.")
]
Results = Annotated[
    str,
    typer.Argument(
        metavar="RESULTS",
        help="The answers, as CSV or JSON with the columns case, measure, name and value; "
        "or - for standard input.",
    ),
]
Rtol = Annotated[str, typer.Option("--rtol", metavar="X", help="The relative error allowed.")]
Atol = Annotated[str, typer.Option("--atol", metavar="X", help="The absolute error allowed.")]
AllowMissing = Annotated[
    bool, typer.Option("--allow-missing", help="Count missing answers, but let them pass.")
]
StrictRange = Annotated[
    bool, typer.Option("--strict-range", help="Fail 0 and Inf for values past float64's range.")
]
Worst = Annotated[int, typer.Option("--worst", metavar="N", min=0, help="Show this many cases.")]


def check(
    reference: Reference,
    results: Results,
    rtol: Rtol = "1e-9",
    atol: Atol = "0",
    allow_missing: AllowMissing = False,
    strict_range: StrictRange = False,
    worst: Worst = 10,
    as_json: options.Json = False,
    encoding: options.Encoding = None,
) -> None:
    """Grade another program's answers against reference values."""
    from lossnet_exact.reference import grade, load
    from lossnet_exact.reference.report import grade_document, grade_text

    result = grade(
        load(reference),
        results,
        rtol=rtol,
        atol=atol,
        allow_missing=allow_missing,
        strict_range=strict_range,
        encoding=encoding,
    )
    emit(
        json.dumps(grade_document(result, worst), indent=2)
        if as_json
        else grade_text(result, worst)
    )
    if not result.passed:
        raise typer.Exit(1)
