import io
import sys

import pytest

import lossnet_exact as ln

EXPECTED = ln.Network({"Zürich": 30}, {"vidéo": ln.CallClass(load=2.5, route=["Zürich"])})
TEXTS = {
    "toml": '[links]\n"Zürich" = 30\n[classes."vidéo"]\nload = 2.5\nroute = ["Zürich"]\n',
    "json": '{"links": {"Zürich": 30},\n"classes": {"vidéo": {"load": 2.5, "route": "Zürich"}}}',
    "csv": "class,load,Zürich\nvidéo,2.5,1\ncapacity,,30\n",
}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_unicode_encoding_gives_the_same_network(kind, line_end, tmp_path):
    for encoding in ENCODINGS:
        for name in (f"model.{kind}", f"MODEL.{kind.upper()}", "model.txt"):
            (tmp_path / name).write_bytes(TEXTS[kind].replace("\n", line_end).encode(encoding))
            assert ln.load(tmp_path / name) == EXPECTED


@pytest.mark.parametrize("kind", TEXTS)
def test_a_code_page_is_named_or_else_its_guess_is_announced(kind):
    with pytest.warns(UnicodeWarning, match=r"line \d: not UTF-8, so read as Windows-1252"):
        assert ln.load(io.BytesIO(TEXTS[kind].encode("cp1252"))) == EXPECTED
    assert ln.load(io.BytesIO(TEXTS[kind].encode("mac_roman")), encoding="mac_roman") == EXPECTED


@pytest.mark.parametrize("kind", TEXTS)
def test_standard_input(kind, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TEXTS[kind].encode("utf-16"))))
    assert ln.load("-") == EXPECTED


@pytest.mark.parametrize(
    ("content", "encoding", "message"),
    [
        (b"a\n\x81", None, "line 2: is not valid UTF-8 text; save it as UTF-8"),
        (b"\xef\xbb\xbf\xe9", None, "is not valid utf-8"),
        ("голос".encode("cp1251"), None, "line 1: is not valid UTF-8"),
        ("é\n".encode() + b"\xe9", None, "line 2: is not valid UTF-8"),
        (b"a,b", "klingon", "unknown encoding 'klingon'"),
        (b"a,b", "hex", "unknown encoding 'hex'"),
        (b"PK\x03\x04...", None, "save the sheet as CSV"),
        (b"abcdefg\0", None, "is not a text file"),
    ],
)
def test_bytes_that_are_not_text(content, encoding, message):
    with pytest.raises(ln.ModelError, match=message):
        ln.load(io.BytesIO(content), encoding=encoding)


def test_sources_that_cannot_be_read(tmp_path):
    for source, message in [
        (tmp_path / "absent.toml", r"absent\.toml: cannot be read: no such file"),
        (tmp_path, "cannot be read: is a directory"),
        (3, "must be a path or an open file"),
    ]:
        with pytest.raises(ln.ModelError, match=message):
            ln.load(source)
