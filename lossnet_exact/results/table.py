"""Tables for the terminal and for Jupyter, in which a user's text stays text."""

import html
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from lossnet_exact.arithmetic.convert import to_mpq
from lossnet_exact.arithmetic.printing import decimal_text

LONGEST_FRACTION = 24
"""A fraction with more characters is shown as a decimal."""
_DECIMAL_DIGITS = 10


class Html(str):
    """A cell that is HTML already, with any user's text in it escaped."""


@dataclass(frozen=True)
class Table:
    """Rows of names and numbers. The first `labels` columns are names.

    >>> print(Table(("class", "blocking"), [("voice", Fraction(26, 151)), ("data", None)]).text())
    class  blocking
    voice    26/151
    data          -
    """

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    labels: int = 1

    def text(self) -> str:
        lines = [[cell(value) for value in row] for row in (self.header, *self.rows)]
        widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]

        def padded(column: int, text: str) -> str:
            gap = " " * (widths[column] - _width(text))
            return text + gap if column < self.labels else gap + text

        return "\n".join(
            "  ".join(padded(*pair) for pair in enumerate(line)).rstrip() for line in lines
        )

    def html(self) -> str:
        def row(values: Sequence[object], tag: str) -> str:
            sides = ["left"] * self.labels + ["right"] * len(values)
            cells = (
                f'<{tag} style="text-align:{side}">{_html_cell(value)}</{tag}>'
                for side, value in zip(sides, values, strict=False)
            )
            return f"<tr>{''.join(cells)}</tr>"

        body = "".join(row(values, "td") for values in self.rows)
        return f"<table><thead>{row(self.header, 'th')}</thead><tbody>{body}</tbody></table>"


class Report:
    """Something that is shown as lines and tables, in the terminal and in Jupyter alike."""

    def _blocks(self) -> Sequence[str | Table]:
        raise NotImplementedError

    def __str__(self) -> str:
        blocks = self._blocks()
        return "\n\n".join(b.text() if isinstance(b, Table) else printable(b) for b in blocks)

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        blocks = self._blocks()
        return "".join(
            b.html() if isinstance(b, Table) else f"<p>{escaped(printable(b))}</p>" for b in blocks
        )


def cell(value: object) -> str:
    """A name or a number as a table shows it."""
    if value is None:
        return "-"
    if isinstance(value, Fraction) and is_long(value):
        return "≈" + decimal_text(to_mpq(value), _DECIMAL_DIGITS)
    return printable(str(value))


def is_long(value: Fraction) -> bool:
    bits = value.numerator.bit_length() + value.denominator.bit_length()
    return bits > 4 * LONGEST_FRACTION or len(str(value)) > LONGEST_FRACTION


def printable(text: str) -> str:
    r"""`text` with what a terminal would act on written out.

    >>> print(printable("é\x1b[31m\n"))
    é\x1b[31m\n
    """
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def escaped(text: str) -> str:
    """`text` for HTML in Jupyter, where MathJax would also read what stands between $ signs."""
    safe = html.escape(text)
    return safe.replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def _html_cell(value: object) -> str:
    return value if isinstance(value, Html) else escaped(cell(value))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    visible = (c for c in text if not unicodedata.combining(c))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in visible)
