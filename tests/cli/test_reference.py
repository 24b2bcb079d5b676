import json
import shutil

import pytest

from lossnet_exact.reference import load, methods


@pytest.mark.parametrize("kind", ["json", "csv"])
def test_workers_change_no_byte(lossnet, tmp_path, kind):
    alone, shared = tmp_path / f"alone.{kind}", tmp_path / f"shared.{kind}"
    choice = ("reference", "--family", "edges", "--family", "erlang-c", "--without", "large")
    assert lossnet(*choice, "--out", alone).status == 0
    assert lossnet(*choice, "--out", shared, "--workers", 2).status == 0
    assert alone.read_bytes() == shared.read_bytes()


def test_model_files_become_cases(lossnet, tmp_path):
    out = tmp_path / "own.json"
    outcome = lossnet("reference", "examples/star.toml", "examples/call_setup.toml", "--out", out)
    assert (outcome.status, outcome.out) == (0, "")
    assert [case.id for case in load(out)] == ["star", "call_setup"]


def test_a_disagreement_leaves_the_old_file(lossnet, tmp_path, monkeypatch):
    enumerated = methods.enumerated
    monkeypatch.setattr(methods, "enumerated", lambda *a: enumerated(*a) | {("blocking", "c1"): 2})
    (out := tmp_path / "old.json").write_text("old")
    outcome = lossnet("reference", "--family", "edges", "--out", out)
    assert (outcome.status, "does not confirm" in outcome.err) == (1, True)
    assert (list(tmp_path.iterdir()), out.read_text()) == ([out], "old")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "file to write, with --out"),
        ("--out {}/a.txt", "must end in .json or .csv"),
        ("--out {}/no/a.json", "folder does not exist"),
        ("--out {}/a.json --tag plane", "did you mean 'plain'"),
        ("{}/star.csv --out {}/star.csv", "would be lost"),
        ("{}/star.csv examples/star.toml --out {}/a.csv", "second case named 'star'"),
    ],
)
def test_refusals(lossnet, tmp_path, arguments, message):
    shutil.copy("examples/star.csv", tmp_path)
    outcome = lossnet("reference", *(word.format(tmp_path) for word in arguments.split()))
    assert (outcome.status, message in outcome.err) == (2, True)


def test_check_exits_by_the_verdict(lossnet, tmp_path):
    (results := tmp_path / "mine.csv").write_text("case,waiting\nerlang-c-s2-a1.5,0.642857\n")
    check = ("check", "tests/reference/format1/suite.csv", results)
    assert lossnet(*check, "--allow-missing", "--rtol", "1e-6").status == 0
    assert lossnet(*check, "--rtol", "1e-6").status == 1
    assert lossnet(*check, "--rtol", "-1").status == 2
    outcome = lossnet(*check, "--allow-missing", "--json")
    worst = json.loads(outcome.out)["worst"][0]
    assert (outcome.status, worst["status"], round(worst["digits"], 2)) == (1, "wrong", 6.65)
