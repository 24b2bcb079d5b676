"""Delbrouck's recursion, beside a sum over the states of the product form."""

from pathlib import Path

import lossnet_exact as ln
from lossnet_exact import classical
from papers_reproduced.section import Section, comparison, load_network, model_link


def example(folder: Path) -> Section:
    network = load_network(folder, "three_streams.toml")
    trunks, streams = network.links["trunks"], network.classes.values()
    means, peakedness = [s.load for s in streams], [s.peakedness for s in streams]
    recursion = classical.delbrouck(trunks, means, peakedness)
    summed = ln.solve(network, method="enumeration")
    rows = [
        (f"`B` of {label}, eq. 8", value, blocking)
        for (label, blocking), value in zip(
            summed.blocking.items(), recursion.blocking, strict=True
        )
    ]
    rows.append(("All trunks busy", recursion.time_congestion, summed.time_congestion["fresh"]))
    intro = f"""\
The note prints no numbers. Our example, {model_link("three_streams.toml")},
offers {len(streams)} streams to {trunks} trunks."""
    header = ("Quantity", "Delbrouck's recursion", "Enumeration of eq. 2")
    return comparison(["## An example", intro], header, rows)
