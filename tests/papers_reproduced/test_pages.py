import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial

import pytest

import lossnet_exact as ln
from papers_reproduced.choudhury_leung_whitt_1994 import claims, tables
from papers_reproduced.equations import equations, errata
from papers_reproduced.kobayashi_mark_2002.example import example
from papers_reproduced.pages import PAGES, reproduce
from papers_reproduced.section import rounded
from tests.support.networks import ROOT

INVERSION, VAN_DOORN = "choudhury_leung_whitt_1994", "van_doorn_1983"
TABLE_1 = INVERSION, partial(tables.paper_table, 1)
PRINTED, ERRATA = f"{INVERSION}/printed.toml", f"{INVERSION}/errata.toml"


@pytest.fixture
def root(tmp_path):
    return shutil.copytree(ROOT / "papers_reproduced", tmp_path / "copy")


def run(root, part, check=False):
    with ThreadPoolExecutor(1) as executor:
        return reproduce(root, {"page.md": [part]}, executor, check=check)


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


@pytest.mark.parametrize(
    ("part", "file", "old", "new", "message"),
    [
        (TABLE_1, PRINTED, "0.060513", "0.060514", "printed as 0.060514, but computed as 0.060513"),
        (TABLE_1, PRINTED, "0.1760450", "0.1760451", "printed as 0.1760451"),
        (TABLE_1, PRINTED, "0.1760450", "0.1760449", "listed as a misprint, but is right"),
        (TABLE_1, PRINTED, "blocking.c5", "blocking.c6", "table1_cs has no class c6"),
        (TABLE_1, ERRATA, "0.1760449", "0.1760448", "but computed as 0.1760449"),
        (TABLE_1, f"{INVERSION}/models/table1_gm.json", "150", "151", "table1_gm.blocking.c1"),
        ((INVERSION, tables.bounds), PRINTED, "0.2214", "0.2213", "table3.upper_bound.c1"),
        ((INVERSION, tables.misprints), ERRATA, "bound.c6", "bound.c9", "but is not printed"),
        (
            (INVERSION, claims.between_the_bounds),
            f"{INVERSION}/models/table3.json",
            "134",
            "126",
            "the claim 'Between the bounds' fails",
        ),
        (
            (VAN_DOORN, equations),
            f"{VAN_DOORN}/errata.toml",
            'fails = ["van_doorn.balance-as-printed"]',
            "",
            "van_doorn.balance-as-printed: fails",
        ),
        (
            (VAN_DOORN, errata),
            f"{VAN_DOORN}/errata.toml",
            "van_doorn.balance-as-printed",
            "van_doorn.occupancy",
            "van_doorn.occupancy holds",
        ),
        (
            ("kobayashi_mark_2002", example),
            "kobayashi_mark_2002/models/figure7.toml",
            "setup = 0.25",
            "setup = 0.26",
            "the two routes differ",
        ),
    ],
)
def test_one_wrong_value_fails_the_run(root, capsys, part, file, old, new, message):
    assert run(root, part) == 0
    edit(root / file, old, new)
    assert run(root, part) == 1
    assert message in capsys.readouterr().err


def test_check_finds_a_missing_or_stale_page_and_writes_nothing(root, capsys):
    page = root / "page.md"
    assert run(root, TABLE_1, check=True) == 1
    assert not page.exists()
    assert run(root, TABLE_1) == run(root, TABLE_1, check=True) == 0
    edit(page, "0.060513111", "0.060513112")
    assert run(root, TABLE_1, check=True) == 1
    assert "0.060513112" in page.read_text(encoding="utf-8")
    assert capsys.readouterr().err.count("stale") == 2


def test_every_result_of_the_four_tables_is_in_the_data():
    cells = tables.printed_cells(ROOT / "papers_reproduced" / INVERSION)
    counts = [sum(cell.startswith(f"table{number}") for cell in cells) for number in (1, 2, 3, 4)]
    assert counts == [3 * 5, 3 * 3, 7 * 4, 15 * 2]


def test_an_enclosure_is_rounded_only_where_its_digits_are_determined():
    third = ln.solve(ln.Network.from_matrix([1], [[1]], ["1/2"]), digits=5).blocking["c1"]
    assert rounded(third, 4) == rounded(Fraction(1, 3), 4) == "0.3333"
    with pytest.raises(ArithmeticError):
        rounded(third, 200)


@pytest.mark.parametrize("name", ["README.md", *PAGES])
def test_the_links_of_a_page_lead_to_files(name):
    page = ROOT / "papers_reproduced" / name
    links = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert links
    assert [link for link in links if not (page.parent / link).exists()] == []
