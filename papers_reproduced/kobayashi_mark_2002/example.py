"""The closed network of Fig. 7, beside the open loss network that has the same distribution."""

from pathlib import Path

import lossnet_exact as ln
from papers_reproduced.section import Section, comparison, load_network, load_queueing, model_link


def example(folder: Path) -> Section:
    closed = ln.solve(load_queueing(folder, "figure7.toml")).stations
    network = load_network(folder, "open_equivalent.toml")
    one_fewer = ln.Network({**network.links, "l1": network.links["l1"] - 1}, network.classes)
    opened, seen = (ln.solve(each, method="enumeration") for each in (network, one_fewer))
    calls = closed["trunks"].chains["calls"]
    rows = [
        ("Time congestion, eq. 33", calls.time_congestion, opened.occupancy("l2")[-1]),
        ("Call congestion, eq. 34", calls.blocking, seen.occupancy("l2")[-1]),
        ("Utilization `ρ₁`, eq. 35", closed["setup"].utilization, 1 - opened.occupancy("l1")[-1]),
        ("Mean calls at station 0", closed["idle"].mean_calls, opened.carried_load["c0"]),
        ("Mean calls at station 2", calls.mean_calls, opened.carried_load["c2"]),
    ]
    intro = f"""\
The paper prints no numbers. {model_link("figure7.toml")} is its example with ours, and
{model_link("open_equivalent.toml")} is the open loss network of eqs. 41 to 43.
For the call congestion, that network is solved with `N − 1`."""
    header = ("Quantity", "Queueing-loss network", "Open loss network")
    return comparison(["## An example", intro], header, rows)
