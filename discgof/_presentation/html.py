"""Pieces of HTML. Every piece of text is escaped, since users' names are in it."""

from html import escape


class Summary(str):
    """Text that shows itself without quotes at a prompt, and as tables in a notebook."""

    __slots__ = ("_html",)
    _html: str

    def __new__(cls, text: str, html: str) -> "Summary":
        summary = super().__new__(cls, text)
        summary._html = html
        return summary

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (self[:],)

    def __repr__(self) -> str:
        return self[:]

    def _repr_html_(self) -> str:
        return self._html


def escaped(text: str) -> str:
    return escape(text).replace("$", "<span>$</span>")


def table_row(cells: list[str], align: str, tag: str) -> str:
    sides = ["left" if side == "l" else "right" for side in align]
    inner = "".join(
        f'<{tag} style="text-align:{side}">{escaped(cell)}</{tag}>'
        for cell, side in zip(cells, sides, strict=True)
    )
    return f"<tr>{inner}</tr>"
