"""A report as HTML. Every piece of text is escaped, since users' names are in it."""

from html import escape

from .page import Block, Lines, Page, Table

# Notebooks would otherwise typeset what stands between two dollar signs.
_PLAIN = "tex2jax_ignore mathjax_ignore"


class Summary(str):
    """Text that shows itself without quotes at a prompt, and as tables in a notebook."""

    __slots__ = ("_page",)
    _page: Page

    def __new__(cls, page: Page) -> "Summary":
        summary = super().__new__(cls, page.text())
        summary._page = page
        return summary

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (self[:],)

    def __repr__(self) -> str:
        return self[:]

    def _repr_html_(self) -> str:
        return render(self._page)


def render(page: Page) -> str:
    blocks = "\n".join(map(_block, page.blocks))
    return f'<div class="discgof {_PLAIN}">\n<h4>{_text(page.title)}</h4>\n{blocks}\n</div>'


def _text(text: str) -> str:
    return escape(text).replace("$", "<span>$</span>")


def _block(block: Block) -> str:
    if isinstance(block, Lines):
        return f"<p>{'<br>'.join(map(_text, block.lines))}</p>"
    if isinstance(block, Table):
        caption = f"<caption>{_text(block.caption)}</caption>" * bool(block.caption)
        head = _row(block.header, block.align, "th")
        body = "\n".join(_row(row, block.align, "td") for row in block.rows)
        legend = f"<p><small>{_text(block.legend)}</small></p>" * bool(block.legend)
        return f"<table>{caption}\n<thead>{head}</thead>\n<tbody>{body}</tbody></table>{legend}"
    items = "".join(
        f"<li>{_text(paragraph)}{f'<pre>{_text(code)}</pre>' * bool(code)}</li>"
        for paragraph, code in block.items
    )
    return f"<p>{_text(block.heading)}</p>" + f"<ul>{items}</ul>" * bool(items)


def _row(cells: list[str], align: str, tag: str) -> str:
    sides = ["left" if side == "l" else "right" for side in align]
    inner = "".join(
        f'<{tag} style="text-align:{side}">{_text(cell)}</{tag}>'
        for cell, side in zip(cells, sides, strict=True)
    )
    return f"<tr>{inner}</tr>"
