"""A report's content, apart from its medium, and its form as text."""

import textwrap
from dataclasses import dataclass

from tabulate import tabulate

_WIDTH = 88


@dataclass(frozen=True)
class Table:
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
        parts = [self.caption, body, f"---\n{self.legend}" * bool(self.legend)]
        return "\n".join(filter(None, parts))


@dataclass(frozen=True)
class Lines:
    """Lines that stay as they are."""

    lines: list[str]

    def text(self) -> str:
        return "\n".join(map(_printable, self.lines))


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


Block = Table | Lines | Prose


@dataclass(frozen=True)
class Page:
    title: str
    blocks: list[Block]

    def text(self) -> str:
        return "\n\n".join([f"\n\t{self.title}", *(block.text() for block in self.blocks)]) + "\n"


def _printable(text: str) -> str:
    """A column name may hold a line break or a terminal's control codes."""
    return "".join(c if c.isprintable() or c == "\xa0" else repr(c)[1:-1] for c in text)
