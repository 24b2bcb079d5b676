"""`lossnet gf`: a network's generating function."""

from typing import Annotated

import typer

from lossnet_exact.cli import options
from lossnet_exact.cli.terminal import emit
from lossnet_exact.errors import located
from lossnet_exact.formats.files import source_name
from lossnet_exact.formats.model_file import load_loss_network


def gf(
    model: options.Model,
    latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX.")] = False,
    factored: Annotated[
        bool, typer.Option("--factored", help="Group the factors around the hub link.")
    ] = False,
    encoding: options.Encoding = None,
    demand: options.Demand = None,
    capacity: options.Capacity = None,
    weight: options.Weight = None,
) -> None:
    """Print the generating function of the normalization constant."""
    from lossnet_exact.symbolic import generating_function

    network = load_loss_network(
        model, encoding=encoding, demands=demand, capacity=capacity, weight=weight
    )
    with located(source=source_name(model)):
        function = generating_function(network, factored=factored)
    emit(function.latex() if latex else str(function), data=latex)
