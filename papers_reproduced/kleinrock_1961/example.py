"""The three-node net by the paper's formulas, beside a queueing network with destinations."""

from pathlib import Path

import lossnet_exact as ln
from lossnet_exact import classical
from papers_reproduced.section import Section, comparison, load_queueing, model_link

_NODES = (1, 2, 3)


def example(folder: Path) -> Section:
    network = load_queueing(folder, "three_nodes.toml")
    stations, chains = ln.solve(network).stations, network.chains
    # sent[m, j] is the paper's λ_m τ_mj, and two channels share the rate μC_m.
    sent = {(m, j): chains[f"to{j}"].arrivals.get(f"node{m}", 0) for m in _NODES for j in _NODES}
    outside = {m: sum(sent[m, j] for j in _NODES) for m in _NODES}
    rates = [2 / chains[f"to{m % 3 + 1}"].service[f"node{m}"] for m in _NODES]
    shares = [[sent[m, j] / outside[m] for j in _NODES] for m in _NODES]
    net = classical.fully_connected(list(outside.values()), rates, shares)

    first = stations["node1"]
    gamma = 2 * (2 * outside[1] + sent[2, 3] + sent[3, 2]) / 3
    alpha = (2 * sent[1, 3] + sent[2, 3]) / (3 * gamma / 2)
    rows = [
        ("`Γ₁`, the example after eq. 9", gamma, first.throughput),
        ("`α₁₂`, the same", alpha, first.chains["to3"].throughput / first.throughput),
    ]
    for m, node in zip(_NODES, net.nodes, strict=True):
        name = f"Mean messages in node {m}, eq. 8"
        rows.append((name, node.mean_calls, stations[f"node{m}"].mean_calls))
    intro = f"""\
The section prints no numbers. {model_link("three_nodes.toml")} is its three-node net
with ours, as a queueing network with a chain for each destination. Our copy lacks the appendix with
the proofs. Theorems 2, 4 and 5 hold only with the care that the errata describe."""
    return comparison(
        ["## An example", intro], ("Quantity", "The paper's formula", "`solve`"), rows
    )
