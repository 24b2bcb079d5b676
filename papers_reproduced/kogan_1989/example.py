"""Kogan's form of a star's partition function, beside a sum over its states."""

from pathlib import Path

import lossnet_exact as ln
from lossnet_exact import symbolic
from papers_reproduced.section import Section, comparison, load_network, model_link


def example(folder: Path) -> Section:
    network = load_network(folder, "star.toml")
    *lines, hub = network.links.values()
    loads = [call.load for call in network.classes.values()]
    star = symbolic.KoganStar(lines=lines, loads=loads, hub=hub)
    summed = ln.solve(network, method="enumeration")
    rows = [("`G(K; L)`", star.normalization(), summed.normalization)]
    for (label, blocking), kogan in zip(summed.blocking.items(), star.blocking(), strict=True):
        rows.append((f"Blocking of {label}", kogan, blocking))
    intro = f"""\
The note prints no numbers. Our star, {model_link("star.toml")}, has `L` = {star.excess}.
Mitra's own star and his bounds are on the
[page of the inversion paper](../choudhury_leung_whitt_1994/README.md#mitras-bounds-in-table-3)."""
    return comparison(["## An example", intro], ("Quantity", "Kogan's form", "Enumeration"), rows)
