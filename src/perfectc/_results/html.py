"""The pieces of a notebook's display. All text is escaped here."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape


def paragraph(text: str, strong: bool = False) -> str:
    return f"<p><strong>{escape(text)}</strong></p>" if strong else f"<p>{escape(text)}</p>"


def verbatim(text: str) -> str:
    return f"<pre>{escape(text)}</pre>"


def table(head: Sequence[str], rows: Iterable[Sequence[str]], align: str = "right") -> str:
    """The first cell of each row is its name. `align` is for the others."""

    def line(cells: Sequence[str], tag: str) -> str:
        name, *rest = map(escape, cells)
        others = "".join(f'<{tag} style="text-align: {align}">{cell}</{tag}>' for cell in rest)
        return f'<tr><th style="text-align: left">{name}</th>{others}</tr>'

    top = f"<thead>{line(head, 'th')}</thead>" if head else ""
    return f"<table>{top}<tbody>{''.join(line(row, 'td') for row in rows)}</tbody></table>"


def block(parts: Iterable[str]) -> str:
    """The classes stop Jupyter from reading a label's dollar signs as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
