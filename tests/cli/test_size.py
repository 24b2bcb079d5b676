import json

import pytest

from tests.support.networks import ROOT


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(
        "[links]\ntrunk = 1\naccess = 2\n"
        '[classes.voice]\nload = 1\nroute = ["trunk"]\n'
        '[classes."a=b"]\nload = 1\nroute = ["access"]\n'
    )
    return path


def test_json_has_the_capacity_and_the_blocking_there(lossnet, model):
    arguments = ("--link", "trunk", "--blocking", "0.2", "--json", "--exact")
    status, out, _ = lossnet("size", model, *arguments)
    document = json.loads(out)
    assert (status, document["link"], document["capacity"]) == (0, "trunk", 2)
    assert document["classes"]["voice"]["blocking"]["exact"] == "1/5"


def test_a_class_has_its_own_target(lossnet, model):
    targets = ("--blocking", "a=b=1/5", "--blocking", "2%")
    status, out, _ = lossnet("size", model, "--link", "trunk", *targets)
    assert status == 0
    assert "meets the targets is 4." in out


def test_an_unreachable_target_is_a_failed_check(lossnet, model):
    status, out, _ = lossnet("size", model, "--link", "trunk", "--blocking", "0.1", "--json")
    assert status == 1
    assert json.loads(out) == {"format": 1, "link": "trunk", "capacity": None, "obstacle": "a=b"}


@pytest.mark.parametrize(
    ("link", "targets", "message"),
    [
        ("trunc", ["0.1"], "--link: unknown link 'trunc'; did you mean 'trunk'?"),
        ("trunk", ["2"], "--blocking: must be a probability"),
        ("trunk", ["low"], "--blocking: must be a finite number"),
        ("trunk", ["vice=0.1"], "--blocking: unknown class 'vice'"),
        ("trunk", ["0.1", "0.2"], "given twice for all classes"),
    ],
)
def test_bad_options(lossnet, model, link, targets, message):
    flags = (part for target in targets for part in ("--blocking", target))
    status, out, err = lossnet("size", model, "--link", link, *flags)
    assert (status, out) == (2, "")
    assert message in err


def test_a_queueing_network_is_refused(lossnet):
    path = ROOT / "examples" / "call_setup.toml"
    status, _, err = lossnet("size", path, "--link", "trunk", "--blocking", "0.1")
    assert status == 2
    assert "is a queueing-loss network" in err
