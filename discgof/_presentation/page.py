"""A report's content, apart from its medium, and its forms as text and as HTML."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from tabulate import tabulate

from .formats import LEGEND
from .html import Summary, escaped, table_row

_WIDTH = 88
# Notebooks would otherwise typeset what stands between two dollar signs.
_PLAIN = "tex2jax_ignore mathjax_ignore"


@dataclass(frozen=True)
class Table:
    """Cells of text under a header."""

    header: list[str]
    rows: list[list[str]]
    align: str  # "l" or "r" for each column
    caption: str = ""
    legend: str = ""

    def text(self) -> str:
        # As a plain row, the header gets none of tabulate's extra padding.
        cells = [[_printable(cell) for cell in row] for row in [self.header, *self.rows]]
        align = ["left" if side == "l" else "right" for side in self.align]
        body = tabulate(cells, tablefmt="plain", disable_numparse=True, colalign=align)
        parts = [self.caption, body, f"---\n{self.legend}" if self.legend else ""]
        return "\n".join(filter(None, parts))

    def html(self) -> str:
        caption = f"<caption>{escaped(self.caption)}</caption>" if self.caption else ""
        head = table_row(self.header, self.align, "th")
        body = "\n".join(table_row(row, self.align, "td") for row in self.rows)
        legend = f"<p><small>{escaped(self.legend)}</small></p>" if self.legend else ""
        return f"<table>{caption}\n<thead>{head}</thead>\n<tbody>{body}</tbody></table>{legend}"


def table_of(
    columns: dict[str, list[str]], align: str, caption: str = "", legend: str = ""
) -> Table:
    """A key that starts with a space stands for an empty header."""
    header = ["" if name.startswith(" ") else name for name in columns]
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Table(header, rows, align, caption, legend)


def legend_for(pvalues: Sequence[float]) -> str:
    return LEGEND if any(p < 0.1 for p in pvalues) else ""


@dataclass(frozen=True)
class Lines:
    """Lines that stay as they are."""

    lines: list[str]

    def text(self) -> str:
        return "\n".join(map(_printable, self.lines))

    def html(self) -> str:
        return f"<p>{'<br>'.join(map(escaped, self.lines))}</p>"


@dataclass(frozen=True)
class Prose:
    """A heading and its items. Each item is a paragraph, and perhaps some code."""

    heading: str
    items: list[tuple[str, str]]

    def text(self) -> str:
        lines = textwrap.wrap(self.heading, _WIDTH)
        for paragraph, code in self.items:
            lines += textwrap.wrap(
                paragraph,
                _WIDTH,
                initial_indent="- ",
                subsequent_indent="  ",
                break_long_words=False,
                break_on_hyphens=False,
            )
            lines += [f"      {line}" for line in code.splitlines()]
        return "\n".join(map(_printable, lines))

    def html(self) -> str:
        heading, items = f"<p>{escaped(self.heading)}</p>", ""
        for paragraph, code in self.items:
            lines = f"<pre>{escaped(code)}</pre>" if code else ""
            items += f"<li>{escaped(paragraph)}{lines}</li>"
        return f"{heading}<ul>{items}</ul>" if items else heading


Section = Table | Lines | Prose


@dataclass(frozen=True)
class Page:
    """A whole report: its title and its sections."""

    title: str
    blocks: list[Section]

    def text(self) -> str:
        return "\n\n".join([f"\n\t{self.title}", *(block.text() for block in self.blocks)]) + "\n"

    def html(self) -> str:
        blocks = "\n".join(block.html() for block in self.blocks)
        return f'<div class="discgof {_PLAIN}">\n<h4>{escaped(self.title)}</h4>\n{blocks}\n</div>'

    def summary(self) -> str:
        return Summary(self.text(), self.html())


def _printable(text: str) -> str:
    """A column name may hold a line break or a terminal's control codes."""
    return "".join(c if c.isprintable() or c == "\xa0" else repr(c)[1:-1] for c in text)
