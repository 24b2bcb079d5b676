"""Any bytes give a network or one of the package's errors."""

import io
import json
import re
import warnings

import networkx as nx
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import lossnet_exact as ln
from lossnet_exact.formats.document import from_document, to_document
from tests.support.networks import ROOT

QUICK = settings(
    max_examples=120,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
GRAPH = nx.Graph([("a", "b", {"capacity": 3}), ("b", "c", {"capacity": 4})])
DEMANDS = [{"path": ["a", "b"], "load": 1}, {"source": "a", "target": "c", "load": 0.5}]
NODE_LINK = nx.node_link_data(GRAPH, edges="edges") | {"graph": {"demands": DEMANDS}}
GRAPH.graph["demands"] = json.dumps({"a": {"c": 1}})
SAMPLES = {
    **{path.name: path.read_text() for path in ROOT.glob("tests/formats/format1/loss.*")},
    "queueing.toml": (ROOT / "tests/formats/format1/queueing.toml").read_text(),
    "graph.gml": (ROOT / "examples/triangle.gml").read_text(),
    "graph.graphml": "\n".join(nx.generate_graphml(GRAPH)),
    "graph.json": json.dumps(NODE_LINK),
}
ODD_TOKENS = [
    *"[]{}<>\"',;=.#/\\\n\t\0é-",
    *["", "0", "-1", "1/0", "1,000", "1e99999999999999999999", "nan", "true", "null", "[]", "{}"],
    *["9" * 5000, "load", "capacity", "[ ]", "&#xD800;", "\\ud800", "2026-01-01"],
]
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-1, 3) | st.floats() | st.sampled_from(ODD_TOKENS),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from("abc"), inner),
    max_leaves=3,
)


def check(content, name=None):
    file = io.BytesIO(content)
    file.name = name
    try:
        with warnings.catch_warnings(action="ignore", category=UnicodeWarning):
            network = ln.load(file)
    except (ln.ModelError, ln.TooLargeError) as error:
        message = str(error)
    else:
        assert from_document(to_document(network)) == network
        return
    assert message.startswith(name or "the file")
    assert len(message) < 600


@QUICK
@given(st.binary(), st.sampled_from([None, *sorted(SAMPLES)]))
def test_any_bytes(content, name):
    check(content, name)


@pytest.mark.parametrize("name", sorted(SAMPLES))
@QUICK
@given(data=st.data())
def test_damaged_files(name, data):
    tokens = re.findall(r'"\w+"|\w+|\W', re.sub("#.*", "", SAMPLES[name]))
    for _ in range(data.draw(st.integers(1, 3))):
        position = data.draw(st.integers(0, len(tokens) - 1))
        tokens[position] = data.draw(st.sampled_from(ODD_TOKENS) | st.sampled_from(tokens[:]))
    check("".join(tokens).encode(), data.draw(st.sampled_from([name, None])))


def slots(tree):
    for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
        yield tree, key
        if isinstance(value, (dict, list)):
            yield from slots(value)


@pytest.mark.parametrize("name", ["loss.toml", "queueing.toml", "graph.json"])
@QUICK
@given(data=st.data())
def test_any_value_in_any_place(name, data):
    text = SAMPLES[name]
    tree = json.loads(text) if name == "graph.json" else to_document(ln.load(io.StringIO(text)))
    parent, key = data.draw(st.sampled_from(list(slots(tree))))
    parent[key] = data.draw(VALUES)
    check(json.dumps(tree).encode())
