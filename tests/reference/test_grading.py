import io
import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import lossnet_exact as ln
from lossnet_exact import reference

CASES = {case.id: case for case in reference.load(Path(__file__).parent / "format1/suite.json")}
PAIR = ln.Network.from_matrix([5], [[1, 2]], [2, 1], class_names=["voix", "vidéo"])
(CASE,) = reference.suite({"pair": PAIR})
TRUE = [26 / 151, 173 / 453]
CLEAN = f"case,measure,name,value\npair,blocking,voix,{TRUE[0]}\npair,blocking,vidéo,{TRUE[1]}\n"


def graded(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return reference.grade(CASE, io.BytesIO(content), **options)


def counts(result):
    return {status: count for status, count in result.counts.items() if count}


@pytest.mark.filterwarnings("ignore::UnicodeWarning")
@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ",").encode("cp1252"),
        "My results\n\n" + CLEAN.upper().replace(",", " , ").replace("\n", "\n,,,\n"),
        f'"","case","class","blocking","s"\n1,pair,voix,{TRUE[0]},3\n2,pair,vidéo,{TRUE[1]},4',
        json.dumps({"pair": {"blocking": TRUE}}),
        json.dumps({"pair": {"Blocking": {"vidéo": str(TRUE[1]), "voix": TRUE[0]}}}),
        json.dumps(
            [
                {"case": "pair", "measure": "blocking", "name": "voix", "value": TRUE[0]},
                {"case": "pair", "name": "vidéo", "blocking": TRUE[1]},
            ]
        ),
    ],
    ids=range(9),
)
def test_every_form_of_results_reads_alike(content):
    result = graded(content)
    assert result.passed
    assert [float(mark.answer) for mark in result.marks] == TRUE


@pytest.mark.parametrize(
    ("answer", "status"),
    [
        *((x, "nan") for x in ("nan", "-nan(ind)", "NA", "#NUM!", "#DIV/0!", "1.#QNAN", "Err:502")),
        *((x, "infinite") for x in ("inf", "-Infinity", "1.#INF")),
        *((x, "wrong") for x in ("0", "-0.17218543046", "0.172185", "1e-99999999999", "1e999999")),
        *((x, "right") for x in ("26/151", "17.218543046%", "1.7218543046D-01")),
        ("", "missing"),
    ],
)
def test_answers_count_for_what_they_are(answer, status):
    result = graded(CLEAN.replace(str(TRUE[0]), answer))
    assert [mark.status for mark in result.marks] == [status, "right"]
    assert result.passed == (status == "right")
    assert status in str(result).splitlines()[-1]


@pytest.mark.parametrize("stray", ["par,blocking,voix", "pair,blockng,voix", "pair,blocking,vox"])
def test_unknown_entries_fail_with_a_hint(stray):
    result = graded(f"{CLEAN}{stray},0.1\n", allow_missing=True)
    assert (result.passed, counts(result)) == (False, {"right": 2, "unknown": 1})
    assert result.unknown[0].startswith("line 4: unknown")
    assert "did you mean" in result.unknown[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "pair,blocking,voix,0.2\n", "line 4: a second, different answer .* line 2"),
        (CLEAN + "pair,carried_load,voix,about 2\n", "line 4: must be a number"),
        (CLEAN + "pair,carried_load,voix,1,66\n", "line 4: has 5 cells"),
        ("case;name;carried_load\npair;voix;1,656\n", "ambiguous"),
        ("case,name,class,blocking\npair,voix,voix,1\n", "mean the same"),
        ("case,name,value\npair,voix,1\n", "has no header row"),
        ('{"format": 1, "cases": []}', "is a reference file"),
    ],
)
def test_doubtful_results_are_refused(content, message):
    with pytest.raises(ln.ModelError, match=message):
        graded(content)


def test_a_vast_exponent_is_refused():
    with pytest.raises(ln.TooLargeError, match=r"line 2: .*exponent"):
        graded(CLEAN.replace(str(TRUE[0]), "1e" + "9" * 30))


def test_digits_and_tolerances():
    def off(_):
        return [Fraction(26, 151) * (1 + Fraction(1, 10**25)), TRUE[1] + 1e-4]

    result = reference.grade(CASE, off)
    assert [round(mark.digits, 1) for mark in result.marks] == [25.0, 3.6]
    assert [mark.value.name for mark in result.worst()] == ["vidéo"]
    options = [{"rtol": 2e-4}, {"rtol": 3e-4}, {"atol": 0.9e-4}, {"atol": 1.1e-4}]
    assert [reference.grade(CASE, off, **x).passed for x in options] == [False, True] * 2
    with pytest.raises(ln.ModelError, match="rtol: must be a number of at least 0"):
        reference.grade(CASE, off, rtol=math.nan)


@pytest.mark.parametrize(
    ("label", "measure", "answer", "lenient", "strict"),
    [
        ("erlang-b-s172-a1", "blocking", 0.0, "out of range", "wrong"),
        ("erlang-b-s172-a1", "blocking", 1e-300, "wrong", "wrong"),
        ("erlang-b-s172-a1", "blocking", "1e-500", "wrong", "wrong"),
        ("erlang-b-s720-a720", "normalization", math.inf, "out of range", "infinite"),
        ("erlang-b-s720-a720", "normalization", -math.inf, "infinite", "infinite"),
        ("erlang-b-s720-a720", "log_normalization", math.inf, "infinite", "infinite"),
        ("edges-never-fits", "carried_load", {"c2": 1e-320}, "wrong", "wrong"),
    ],
)
def test_the_range_of_floats(label, measure, answer, lenient, strict):
    for strict_range, status in ((False, lenient), (True, strict)):
        result = reference.grade(
            CASES[label], {label: {measure: answer}}, strict_range=strict_range
        )
        assert result.marks[-1].status == status


def test_what_a_function_may_return():
    for answers in (np.array(TRUE), iter(TRUE), {"blocking": ln.solve(PAIR, digits=20).blocking}):
        reference.assert_agrees(CASE, lambda _, answers=answers: answers)
    assert counts(reference.grade(CASE, lambda _: [*TRUE, 0])) == {"right": 2, "unknown": 1}
    assert counts(reference.grade(CASE, lambda _: TRUE[0]))["unknown"] == 1


def test_silence_does_not_pass():
    assert not reference.grade(CASE, lambda _: None, allow_missing=True).passed
    cases = [CASE, CASES["erlang-c-s2-a1.5"]]
    assert counts(reference.grade(cases, {"pair": TRUE})) == {"right": 2, "missing": 1}
    lenient = reference.grade(cases, {"pair": TRUE}, allow_missing=True)
    assert (lenient.passed, str(lenient).endswith("Graded: blocking.")) == (True, True)


def test_an_exception_is_a_finding():
    with pytest.raises(AssertionError, match="pair: ZeroDivisionError") as failure:
        reference.assert_agrees(CASE, lambda _: 1 / 0, allow_missing=True)
    assert isinstance(failure.value.__cause__, ZeroDivisionError)


def test_the_peer_is_right_on_easy_cases_and_loses_tiny_blocking():
    pytest.importorskip("line_solver")
    from examples.grade_line_solver import line_solver

    reference.assert_agrees(CASE, line_solver)
    light = reference.suite({"light": ln.Network.from_matrix([100], [[1]], [20])})
    assert counts(reference.grade(light, line_solver)) == {"right": 2, "wrong": 1}


def test_a_long_exception_message_is_cut_between_words():
    def crash(case):
        raise OverflowError("unrepresentable " * 50)

    report = str(reference.grade(reference.suite({"pair": PAIR}), crash))
    (line,) = (line for line in report.splitlines() if "OverflowError" in line)
    assert set(line.split()[2:]) == {"unrepresentable", "…"}
