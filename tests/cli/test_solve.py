import csv
import io
import json
from fractions import Fraction

import pytest

import lossnet_exact as ln
from lossnet_exact import solver
from tests.support.networks import ROOT

FORMAT1 = ROOT / "tests/formats/format1"
STAR = ROOT / "examples/star.toml"
SMALL = "class,load,trunk\nvoice,2,1\nvideo,1,2\ncapacity,,5\n"


@pytest.fixture
def small(tmp_path):
    (tmp_path / "small.csv").write_text(SMALL)
    return tmp_path / "small.csv"


def values(document, path=()):
    """Every V of a result, by its path."""
    if isinstance(document, dict) and "decimal" in document:
        return {path: document}
    if not isinstance(document, (dict, list)):
        return {}
    items = document.items() if isinstance(document, dict) else enumerate(document)
    return {at: v for key, item in items for at, v in values(item, (*path, key)).items()}


def test_the_default_is_a_table_of_8_digits(lossnet, small):
    status, out, err = lossnet("solve", small)
    assert (status, err) == (0, "")
    assert out.splitlines()[1].split() == ["voice", "0.17218543", "0.17218543", "1.6556291"]


def test_exact_tables_show_every_blocking_probability_in_full(lossnet, small):
    assert "173/453" in lossnet("solve", small, "--exact").out
    out = lossnet("solve", STAR, "--exact").out
    assert all(str(value) in out for value in ln.solve(ln.load(STAR)).blocking.values())


def test_json_has_the_keys_of_format_1(lossnet, small):
    result = json.loads(lossnet("solve", small, "--exact", "--json").out)
    assert list(result) == ["format", "method", "normalization", "classes", "links"]
    assert {path: value["exact"] for path, value in values(result).items()} == {
        ("normalization",): "151/10",
        ("classes", "voice", "blocking"): "26/151",
        ("classes", "voice", "time_congestion"): "26/151",
        ("classes", "voice", "carried_load"): "250/151",
        ("classes", "video", "blocking"): "173/453",
        ("classes", "video", "time_congestion"): "173/453",
        ("classes", "video", "carried_load"): "280/453",
        ("links", "trunk", "utilization"): "262/453",
    }


@pytest.mark.parametrize("name", ["loss", "queueing"])
@pytest.mark.parametrize("digits", [None, 1, 8, 40])
def test_results_keep_the_keys_of_format_1_and_enclose_its_values(lossnet, name, digits):
    kept = values(json.loads((FORMAT1 / f"{name}.result.json").read_text()))
    accuracy = ["--exact"] if digits is None else ["--digits", digits]
    found = values(json.loads(lossnet("solve", FORMAT1 / f"{name}.toml", "--json", *accuracy).out))
    assert len(kept) > 10
    for path, old in kept.items():
        truth, new = Fraction(old["exact"]), found[path]
        lower, decimal, upper = (Fraction(new[key]) for key in ("lower", "decimal", "upper"))
        assert new.get("exact") == (None if digits else old["exact"])
        assert lower <= truth <= upper
        assert upper - lower <= truth / 10 ** (digits or 8)
        assert abs(decimal - truth) <= truth / 10 ** ((digits or 8) - 1)


def test_fractions_past_pythons_limit_on_digits_print(lossnet, tmp_path):
    ln.save(ln.Network.from_matrix([1], [[1]], ["1e-5000"]), tmp_path / "m.json")
    for form in ([], ["--json"], ["--csv"]):
        assert f"1/1{'0' * 4999}1" in lossnet("solve", tmp_path / "m.json", "--exact", *form).out


def test_csv(lossnet, small):
    assert lossnet("solve", small, "--csv", "--digits", 3).out == (
        "class,blocking,time_congestion,carried_load\n"
        "voice,0.172,0.172,1.66\nvideo,0.382,0.382,0.618\n"
    )
    row = next(csv.DictReader(io.StringIO(lossnet("solve", small, "--csv", "--exact").out)))
    assert (row["blocking"], row["blocking_exact"]) == ("0.17218543", "26/151")


def test_csv_of_links(lossnet, small):
    # Busy circuits are 2 (1 − 26/151) + 2 (1 − 173/453) = 1310/453, of 5.
    assert lossnet("solve", small, "--csv", "--links", "--exact").out == (
        "link,capacity,utilization,utilization_exact\ntrunk,5,0.57836645,262/453\n"
    )
    queueing = lossnet("solve", FORMAT1 / "queueing.toml", "--csv", "--links", "--digits", 4)
    assert queueing.out == "station,link,utilization\ntrunks,trunk,0.6010\n"


def test_a_queueing_model_in_every_form(lossnet):
    model = FORMAT1 / "queueing.toml"
    assert "1.20201" in lossnet("solve", model, "--digits", 6).out
    rows = list(csv.DictReader(io.StringIO(lossnet("solve", model, "--csv", "--digits", 6).out)))
    assert (rows[2]["station"], rows[2]["throughput"]) == ("trunks", "1.20201")
    assert rows[0]["utilization"] == ""
    stations = json.loads(lossnet("solve", model, "--json", "--digits", 6).out)["stations"]
    assert stations["trunks"]["chains"]["calls"]["throughput"]["decimal"] == "1.20201"
    assert "utilization" not in stations["idle"]


def test_classes_of_one_chain_at_one_station(lossnet, tmp_path):
    keys = {"classes": {"again": "cpu"}, "routing": {"cpu": {"again": 0.5}}}
    chain = ln.Chain(arrivals={"cpu": 2}, service={"cpu": 0.1, "again": 0.3}, **keys)
    ln.save(ln.QueueingNetwork({"cpu": ln.Station("ps")}, {"jobs": chain}), tmp_path / "m.toml")
    result = json.loads(lossnet("solve", tmp_path / "m.toml", "--json", "--exact").out)
    # A class of load ρ_c at a shared processor of total load ρ has ρ_c / (1 − ρ) calls.
    again = result["stations"]["cpu"]["chains"]["jobs"]["classes"]["again"]
    assert again["mean_calls"]["exact"] == "3/5"


def test_occupancy_in_every_form(lossnet, tmp_path):
    ln.save(ln.Network.from_matrix([2], [[1]], [1]), tmp_path / "m.toml")
    command = ["solve", tmp_path / "m.toml", "--occupancy", "l1", "--exact"]
    assert lossnet(*command).out.split()[-6:] == ["0", "2/5", "1", "2/5", "2", "1/5"]
    assert lossnet(*command, "--csv").out.splitlines()[-1] == "l1,2,0.20000000,1/5"
    chances = json.loads(lossnet(*command, "--json").out)["links"]["l1"]["occupancy"]
    assert [chance["exact"] for chance in chances] == ["2/5", "2/5", "1/5"]


@pytest.mark.parametrize("method", ["elimination", "inversion", "enumeration"])
def test_every_method_on_workers(lossnet, small, method):
    result = json.loads(lossnet("solve", small, "--json", "--method", method, "--workers", 2).out)
    assert result["method"] == method
    assert result["classes"]["voice"]["blocking"]["decimal"] == "0.17218543"


def test_a_graph_takes_its_options(lossnet):
    options = ["--demand", "1", "--capacity", "2", "--exact", "--csv"]
    rows = lossnet("solve", ROOT / "examples/triangle.gml", *options).out.splitlines()[1:]
    assert [row.split(",")[4] for row in rows] == ["1/5"] * 3


def test_names_stay_text(lossnet, tmp_path):
    names = ["=SUM(A1)", "[red]x[/red]", "\x1b[2J"]
    network = ln.Network.from_matrix(
        [2], [[1, 1, 1]], [1, 1, 1], class_names=names, link_names=names[2:]
    )
    ln.save(network, model := tmp_path / "m.json")
    for command in (["solve", "--occupancy", names[2]], ["solve", "--csv"], ["plan"]):
        status, out, _ = lossnet(*command, model)
        assert status == 0
        assert "\x1b" not in out
    assert "[red]x[/red]" in lossnet("solve", model).out
    assert "\n'=SUM(A1)," in lossnet("solve", model, "--csv").out
    assert list(json.loads(lossnet("solve", model, "--json").out)["classes"]) == names


def test_budgets_take_units(lossnet, small, monkeypatch):
    seen, real = {}, solver.solve
    monkeypatch.setattr(solver, "solve", lambda net, **keys: seen.update(keys) or real(net))
    for seconds, memory, expected in [
        ("90", "16G", (90, 16 * 2**30)),
        ("1.5h", "500 MiB", (5400, 500 * 2**20)),
        ("30m", "2e9", (1800, 2e9)),
    ]:
        assert lossnet("solve", small, "--max-seconds", seconds, "--max-memory", memory).status == 0
        assert (seen["max_seconds"], seen["max_memory"]) == expected


@pytest.mark.parametrize(
    ("options", "expected", "message"),
    [
        (["--exact", "--digits", 5], 2, "--exact and --digits cannot be used together"),
        (["--json", "--csv"], 2, "--json and --csv cannot be used together"),
        (["--links"], 2, "--links: is for --csv"),
        (["--csv", "--links", "--occupancy", "t8"], 2, "--links and --occupancy cannot be"),
        (["--digits", 0], 2, "digits: must be a whole number of at least 1"),
        (["--method", "inverson"], 2, "did you mean 'inversion'"),
        (["--method", "inversion", "--exact"], 2, "inversion gives certified digits"),
        (["--occupancy", "t88"], 2, "--occupancy: unknown link 't88'; did you mean 't8'"),
        (["--capacity", 3], 2, "star.toml: is not a graph"),
        (["--digits", 10**9], 3, "past the limit of 100,000"),
        (["--max-memory", "1K"], 3, "the budget is 10 min and 1 KiB"),
        (["--method", "enumeration"], 3, "would take about"),
    ],
)
def test_a_refusal_is_one_line_and_a_status(lossnet, options, expected, message):
    status, out, err = lossnet("solve", STAR, *options)
    assert (status, out, err.count("\n")) == (expected, "", 1)
    assert message in err


@pytest.mark.parametrize("option", ["--max-memory", "--max-seconds"])
@pytest.mark.parametrize("amount", ["lots", "nan", "0", "-1", "5x"])
def test_a_bad_budget(lossnet, option, amount):
    status, _, err = lossnet("solve", STAR, option, amount)
    assert status == 2
    assert f"'{option}': must be an amount such as" in err


@pytest.mark.parametrize("command", ["solve", "plan"])
@pytest.mark.parametrize(
    ("capacity", "keys", "message"),
    [
        ("5", 'load = -1, route = ["a"]', "classes.x.load: must not be negative"),
        ("5", 'load = inf, route = ["a"]', "classes.x.load: must be a finite number"),
        ("5.5", 'load = 1, route = ["a"]', "links.a: must be a whole number"),
        ("5", 'load = 1, route = ["b"]', "classes.x.route: unknown link 'b'"),
        ("5", "load = 1, route = []", "classes.x.route: is empty"),
        ("5", 'load = 1, route = ["a"], guarantee = 6', "links.a: guarantees add up to 6"),
        ("5", 'load = 1, route = "a", guarantee = 3, limit = 2', "classes.x.guarantee.a: 3 circ"),
        ("", "", "is not valid TOML"),
    ],
)
def test_a_bad_model(lossnet, tmp_path, command, capacity, keys, message):
    (model := tmp_path / "m.toml").write_text(f"links.a = {capacity}\nclasses.x = {{{keys}}}\n")
    status, out, err = lossnet(command, model)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith(f"lossnet: error: {model}: {message}")


def test_a_guessed_code_page_is_one_line_of_warning(lossnet, small):
    small.write_bytes(SMALL.replace("video", "vidéo").encode("cp1252"))
    status, out, err = lossnet("solve", small)
    assert (status, err.count("\n")) == (0, 1)
    assert "vidéo" in out
    assert err.startswith("lossnet: warning: ")
    assert lossnet("solve", small, "--encoding", "cp1252") == (0, out, "")


def test_plan_prints_the_plan_of_the_same_solve(lossnet):
    assert lossnet("plan", STAR) == (0, f"{ln.plan(ln.load(STAR), digits=8)}\n", "")
    assert lossnet("plan", STAR, "--exact") == (0, f"{ln.plan(ln.load(STAR))}\n", "")
