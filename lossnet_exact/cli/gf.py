"""`lossnet gf`: a network's generating function."""

from typing import Annotated

import typer

from lossnet_exact.cli import options
from lossnet_exact.cli.terminal import emit
from lossnet_exact.formats.model_file import load_loss_network


def gf(
    model: options.Model,
    latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX.")] = False,
    factored: Annotated[
        bool, typer.Option("--factored", help="Group the factors around the hub link.")
    ] = False,
    encoding: options.Encoding = None,
) -> None:
    """Print the generating function of the normalization constant."""
    from lossnet_exact.symbolic import generating_function

    function = generating_function(load_loss_network(model, encoding=encoding), factored=factored)
    emit(function.latex() if latex else str(function), data=latex)
