"""Blocking on a real backbone, with a load between every pair of cities.

    python examples/backbone.py

The topologies are SNDlib's (Orlowski, Wessäly, Pióro and Tomaszewski), from the package topohub.
"""

import networkx as nx
import topohub

import lossnet_exact as ln


def backbone(topology: str, circuits: int, load: float | str) -> ln.Network:
    """An SNDlib topology, such as "polska" or "nobel-us" (NSFNET), routed by distance."""
    graph = nx.node_link_graph(topohub.get(f"sndlib/{topology}", use_names=True), edges="edges")
    return ln.from_graph(graph, demands=load, capacity=circuits, weight="dist")


if __name__ == "__main__":
    network = backbone("polska", circuits=4, load=0.25)
    blocking = ln.solve(network, digits=8).blocking
    print(f"{len(network.links)} links, {len(network.classes)} routes. The five most blocked:")
    for route in sorted(blocking, key=lambda name: -float(blocking[name]))[:5]:
        print(f"{route:22} {blocking[route]}")
