import csv
import io
import json
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lossnet_exact as ln
from lossnet_exact import reference
from lossnet_exact.reference.catalogue import FAMILIES
from lossnet_exact.reference.suites import built_in

FORMAT1 = Path(__file__).parent / "format1"
CASES = reference.load(FORMAT1 / "suite.json")
TEXTS = [(FORMAT1 / f"suite.{kind}").read_text() for kind in ("json", "csv")]
FUZZ = settings(max_examples=150, derandomize=True, database=None, deadline=None)


def test_format_1_opens_and_is_still_true():
    assert reference.load(FORMAT1 / "suite.csv") == CASES
    models = {label: network for label, _, network in built_in(FAMILIES)}
    fresh = reference.suite({case.id: models[case.id] for case in CASES})
    assert [(c.network, c.values) for c in fresh] == [(c.network, c.values) for c in CASES]


@pytest.mark.parametrize("name", ["suite.json", "suite.csv"])
def test_the_bytes_stay_the_same(tmp_path, name):
    reference.save(CASES, tmp_path / name)
    assert (tmp_path / name).read_bytes() == (FORMAT1 / name).read_bytes()


def test_the_schemas_describe_a_file():
    def schema(path):
        return json.loads((files("lossnet_exact") / path).read_text())

    document, ours = json.loads(TEXTS[0]), schema("reference/reference.schema.json")
    jsonschema.validate(document, ours)
    for case in document["cases"]:
        jsonschema.validate(case["model"], schema("formats/model.schema.json"))
    measures = ours["$defs"]["value"]["properties"]["measure"]["enum"]
    assert tuple(measures) == reference.cases.MEASURES
    document["cases"][0]["values"][0]["decimal"] = "0.25"
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(document, ours)


def test_a_row_of_csv_holds_the_whole_model():
    rows = {row["case"]: row for row in csv.DictReader(io.StringIO(TEXTS[1]))}
    assert list(rows["arrivals-every-kind-x1"].values())[10:18] == [
        "10 8",
        "1 2 0 1|0 2 1 1",
        "2 1 1 nan",
        "inf 4 inf inf",
        "1 1 2 1",
        "nan|nan|nan|3 5 1",
        "inf inf inf inf|inf inf 5 inf",
        "2 0 0 0|0 0 0 0",
    ]


def test_names_stay_text(tmp_path):
    names = ["=SUM(A1)", "\x1b[31m<b>", "é, ü"]
    network = ln.Network.from_matrix([4], [[1, 2, 3]], [1, 1, 1], class_names=names)
    cases = reference.suite({"@case": network})
    reference.save(cases, path := tmp_path / "names.csv")
    text = path.read_text(encoding="utf-8")
    assert "\x1b" not in text
    assert not any(cell[:1] in tuple("=@") for row in csv.reader(io.StringIO(text)) for cell in row)
    assert reference.load(path)[0].network == network
    reference.assert_agrees(
        reference.load(path), lambda _: {"blocking": ln.solve(network).blocking}
    )
    reference.assert_agrees(cases, io.StringIO(text.replace("float64", "value")))
    report = reference.grade(cases, lambda _: {"blocking": {names[1]: 0, "\x1b]0;<b>": 0}})
    assert "\x1b" not in str(report)
    assert "<b>" not in report._repr_html_()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXTS[0].replace('"format": 1', '"format": 2', 1), "this release reads format 1"),
        (TEXTS[1].replace("\n1,", "\n2,", 1), "line 2.format: is '2'"),
        (TEXTS[1].replace(f"1.{'0' * 39}e+0", "1.00E+00"), "a spreadsheet"),
        (TEXTS[0].replace("edges-huge-load", "edges-never-fits"), "named twice"),
        (TEXTS[0][:2000], "not valid JSON"),
        ("case,measure,name,value\na,blocking,c1,1\n", "is it a reference file"),
        ("[1]", "is not a reference file"),
    ],
    ids=range(7),
)
def test_bad_files(text, message):
    with pytest.raises(ln.ModelError, match=message):
        reference.load(io.StringIO(text))


def test_limits():
    with pytest.raises(ln.TooLargeError, match="number of cases"):
        reference.load(io.StringIO(json.dumps({"format": 1, "cases": [0] * 10_001})))


PIECES = st.sampled_from([*'",;[]{}\n-e/|', "null", "true", "1e999999999", "9" * 700, "nan", "é"])
RESULTS = [
    "case,measure,name,value\nedges-never-fits,blocking,c1,0.03\nedges-never-fits,blocking,c2,1\n",
    '{"edges-never-fits": {"blocking": [0.03, "1/1"], "utilization": {"l1": NaN}}}',
    '[{"case": "edges-never-fits", "name": "c1", "blocking": 0.03}]',
]
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=3,
)


@st.composite
def damaged(draw, texts):
    text = draw(st.sampled_from(texts))
    if text[0] in "[{" and draw(st.booleans()):
        part = root = [json.loads(text)]
        key = 0
        while isinstance(part[key], (dict, list)) and part[key] and draw(st.integers(0, 7)):
            part = part[key]
            key = draw(st.sampled_from(list(part) if isinstance(part, dict) else range(len(part))))
        part[key] = draw(JSON)
        return json.dumps(root[0]).encode()
    at = draw(st.integers(0, len(text)))
    return (text[:at] + draw(PIECES) + text[at + draw(st.integers(0, 9)) :]).encode()


@FUZZ
@pytest.mark.filterwarnings("ignore::UnicodeWarning")
@given(st.binary(max_size=40) | damaged(TEXTS))
def test_any_bytes_give_cases_or_an_error(content):
    try:
        cases = reference.load(io.BytesIO(content))
    except (ln.ModelError, ln.TooLargeError):
        return
    assert "Failed" in str(reference.grade(cases, lambda _: -1))


@FUZZ
@pytest.mark.filterwarnings("ignore::UnicodeWarning")
@given(st.binary(max_size=40) | damaged(RESULTS))
def test_any_bytes_give_a_grade_or_an_error(content):
    try:
        result = reference.grade(CASES, io.BytesIO(content))
    except (ln.ModelError, ln.TooLargeError):
        return
    assert "Failed" in str(result)
