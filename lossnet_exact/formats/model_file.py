"""Model files of every kind, in and out."""

from lossnet_exact.errors import located
from lossnet_exact.formats.document import from_document
from lossnet_exact.formats.files import Source, read_text, source_name
from lossnet_exact.formats.syntax import parse_json, parse_toml
from lossnet_exact.model.network import Network


def load(source: Source, *, encoding: str | None = None) -> Network:
    """The network in a model file.

    >>> load("examples/star.toml").links["t8"]
    134
    """
    with located(source=source_name(source)):
        text = read_text(source, encoding)
        return from_document(parse_json(text) if text.lstrip()[0] == "{" else parse_toml(text))
