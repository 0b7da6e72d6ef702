"""One description of a table, written as text or as HTML."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from tn.display.strings import (
    NOT_MATHEMATICS,
    Maths,
    as_html,
    counted,
    ends,
    html_text,
    one_line,
    pad,
    width,
)

# In characters. Only the last column may be long, since it pushes no other aside.
_CELL_LIMIT, _PROSE_LIMIT = 80, 1000
# No colour is set, so that the notebook's theme, light or dark, decides.
_CELL_STYLE = "padding:0.25em 0.7em;vertical-align:top;max-width:none"
_PROSE_STYLE = "white-space:normal;overflow-wrap:anywhere"
_BADGE_STYLE = "color:#fff;font-weight:bold;padding:0.05em 0.45em;border-radius:0.3em"
_FIGURE_STYLE = "white-space:nowrap;font-variant-numeric:tabular-nums"


class Badge(NamedTuple):
    """A verdict at a glance, which only HTML shows."""

    sign: str
    colour: str

    def html(self) -> str:
        return f'<span style="{_BADGE_STYLE};background:{self.colour}">{self.sign}</span>'


# Their shapes differ as well as their colours, which suit any common colour blindness.
YES, NO, UNDECIDED = Badge("✓", "#00785a"), Badge("✗", "#c22f00"), Badge("?", "#6b6f76")


@dataclass(frozen=True)
class Cell:
    """Text that programs may read, to which HTML adds a badge or prefers other mathematics."""

    text: str
    badge: Badge | None = None
    maths: str | None = None

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Table:
    """Rows of text under a title. No cell is ever read as markup, but `Maths` is typeset.

    Attributes
    ----------
    header
        The names of the columns. Without it, each row is a name and its value.
    rows, cells
        ``cells(row)`` is the text of each column, and may end in one more: a remark that goes
        under the row. It is called only for the rows that are shown.
    align
        "l" or "r" for each column. By default all are "l".
    note
        Lines that go below.
    badge
        It stands before the title in HTML.
    limit
        More rows than this are abbreviated. None shows them all.

    Examples
    --------
    >>> print(Table("Squares", ("n", "n²"), range(99), lambda n: (n, n * n), "rr", limit=4).text())
    Squares
     n    n²
     0     0
     1     1
    … 96 more rows
    98  9604
    """

    title: str = ""
    header: Sequence[str] = ()
    rows: Sequence[Any] = ()
    cells: Callable[[Any], Sequence[object]] = tuple
    align: str = ""
    note: Sequence[str] = ()
    limit: int | None = 24
    badge: Badge | None = None

    def text(self) -> str:
        shown = self._shown()
        full = [row for row in (self.header, *shown) if not isinstance(row, str) and row]
        widths = [max(width(row[k]) for row in full) for k in range(self._columns) if full]
        body = (row if isinstance(row, str) else self._line(row, widths) for row in shown)
        return "\n".join([*self._heading(widths if shown else []), *body, *map(_prose, self.note)])

    def stream(self, rows: Iterable[Any], widths: Sequence[int]) -> Iterator[str]:
        """The heading and then each row as it arrives, in columns whose widths are given."""
        yield from self._heading(widths)
        for row in rows:
            yield self._line(self._clean(row), widths)

    def html(self) -> str:
        header = f"<thead>{self._tr(self.header, 'th')}</thead>" if self.header else ""
        body = "".join(
            self._across(row) if isinstance(row, str) else self._tr(row, "td")
            for row in self._shown()
        )
        title = f"<b>{html_text(_prose(self.title))}</b>" if self.title else ""
        if self.badge:
            title = f"{self.badge.html()} {title}"
        parts = [
            f'<div style="{_PROSE_STYLE}">{title}</div>' * bool(title),
            '<table style="border-collapse:collapse;table-layout:auto;width:auto;margin:0.3em 0">'
            f"{header}<tbody>{body}</tbody></table>" * bool(body),
            *(f'<div style="{_PROSE_STYLE}">{html_text(_prose(x))}</div>' for x in self.note),
        ]
        return f'<div class="{NOT_MATHEMATICS}" style="overflow-x:auto">{"".join(parts)}</div>'

    @property
    def _columns(self) -> int:
        return len(self.header) or 2

    def _shown(self) -> list[list[str] | str]:
        """The cells of each row, and a sentence in place of those left out."""
        indices = ends(len(self.rows), self.limit)
        gap = "… " + counted(len(self.rows) - len(indices) + 1, "more row")
        return [gap if k is None else self._clean(self.rows[k]) for k in indices]

    def _clean(self, row: Any) -> list[str]:
        cleaned: list[str] = []
        for k, cell in enumerate(self.cells(row)):
            text = one_line(str(cell), _CELL_LIMIT if k < self._columns - 1 else _PROSE_LIMIT)
            cleaned.append(_Cleaned(text, cell))
        return cleaned

    def _is_right(self, column: int) -> bool:
        return self.align[column : column + 1] == "r"

    def _remarks(self, row: Sequence[str]) -> list[str]:
        return [remark for remark in row[self._columns :] if remark]

    def _heading(self, widths: Sequence[int]) -> list[str]:
        title = [_prose(self.title)] * bool(self.title)
        return [*title, self._line(self.header, widths)] if self.header and widths else title

    def _line(self, row: Sequence[str], widths: Sequence[int]) -> str:
        line = "  ".join(pad(row[k], cells, self._is_right(k)) for k, cells in enumerate(widths))
        indent = "" if self.header else "  "
        return "\n    ".join([(indent + line).rstrip(), *self._remarks(row)])

    def _tr(self, row: Sequence[str], tag: str) -> str:
        cells = []
        for k, cell in enumerate(row[: self._columns]):
            side = "right" if self._is_right(k) else "left"
            wraps = side == "left" and len(cell) > _CELL_LIMIT // 2
            style = f"text-align:{side};{_CELL_STYLE};{_PROSE_STYLE if wraps else _FIGURE_STYLE}"
            # GitHub drops styles, but keeps align.
            content = cell.html() if isinstance(cell, _Cleaned) else html_text(cell)
            cells.append(f'<{tag} align="{side}" style="{style}">{content}</{tag}>')
        return f"<tr>{''.join(cells)}</tr>" + "".join(map(self._across, self._remarks(row)))

    def _across(self, text: str) -> str:
        style = f"text-align:left;{_CELL_STYLE};{_PROSE_STYLE};padding-left:2em"
        cell = f'<td colspan="{self._columns}" align="left" style="{style}">'
        return f"<tr>{cell}<i>{html_text(text)}</i></td></tr>"


class Tabular:
    """Displays as its `_table`: HTML in a notebook, and text anywhere else.

    A class that is often held in lists overrides ``__repr__`` with one line.
    """

    __slots__ = ()

    def _table(self) -> Table:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return self._table().html()

    def __str__(self) -> str:
        return self._table().text()

    def __repr__(self) -> str:
        return self._table().text()


class _Cleaned(str):
    """The text of a cell on one line, with the cell that says how to write it in HTML."""

    __slots__ = ("_cell",)
    _cell: object

    def __new__(cls, text: str, cell: object) -> _Cleaned:
        cleaned = super().__new__(cls, text)
        cleaned._cell = cell
        return cleaned

    def html(self) -> str:
        if not isinstance(cell := self._cell, Cell):
            return as_html(self) if isinstance(cell, Maths) else html_text(self)
        content = html_text(self) if cell.maths is None else as_html(cell.maths)
        return f"{cell.badge.html()} {content}" if cell.badge else content


def _prose(text: str) -> str:
    return one_line(text, _PROSE_LIMIT)
