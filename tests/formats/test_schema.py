import inspect
import json
import random
import tomllib
from importlib.resources import files

import pytest
from jsonschema import Draft202012Validator

import lossnet_exact as ln
from lossnet_exact.formats.document import from_document, to_document
from tests.support.networks import PAPER_MODELS, ROOT, random_network

SCHEMA = json.loads((files("lossnet_exact.formats") / "model.schema.json").read_text())
VALIDATOR = Draft202012Validator(SCHEMA)
MODELS = [
    *ROOT.glob("examples/*.toml"),
    *ROOT.glob("tests/formats/format1/*.toml"),
    ROOT / "tests/formats/format1/loss.json",
    *PAPER_MODELS.glob("*.json"),
]


def test_the_schema_is_valid_and_has_the_keys_of_the_model():
    Draft202012Validator.check_schema(SCHEMA)
    for name, part in {"class": ln.CallClass, "station": ln.Station, "chain": ln.Chain}.items():
        assert set(SCHEMA["$defs"][name]["properties"]) == set(inspect.signature(part).parameters)


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.name)
def test_model_files_fit(path):
    parse = tomllib.loads if path.suffix == ".toml" else json.loads
    VALIDATOR.validate(parse(path.read_text()))
    VALIDATOR.validate(to_document(ln.load(path)))


def test_saved_documents_fit():
    rng = random.Random(1)
    for _ in range(30):
        VALIDATOR.validate(to_document(random_network(rng, extreme=True)))


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"load": -1},
        {"load": "many"},
        {"load": 1, "limt": 2},
        {"load": 1, "limit": 2.5},
        {"load": 1, "route": []},
        {"load": 1, "rates": [1]},
        {"load": 1, "peakedness": 0.5},
        {"rates": [1], "peakedness": 2},
        {"sources": 3},
        {"arrival_rate": 3},
    ],
)
def test_the_schema_and_the_reader_refuse_alike(keys):
    document = {"links": {"a": 5}, "classes": {"x": {"route": ["a"], **keys}}}
    assert not VALIDATOR.is_valid(document)
    with pytest.raises(ln.ModelError):
        from_document(document)
