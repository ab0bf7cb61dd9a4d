"""Tables as Markdown."""

import re
from collections.abc import Sequence

from tabulate import tabulate

from pcsrrr_sim.render.table import Cell, Table

_MARKUP = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])")


def markdown(tables: Sequence[Table]) -> str:
    """Typeset tables as Markdown, each with its caption and notes."""
    return "\n".join(map(_table, tables))


def escape(text: str) -> str:
    """Escape only what would be read as markup, so that the source stays readable."""
    text = _MARKUP.sub(lambda found: "\\" + found[0], " ".join(text.split()))
    return re.sub(r"<(?![\d\s])", "&lt;", re.sub(r"&(?=#?\w+;)", "&amp;", text))


def _table(table: Table) -> str:
    figures = [f"{group.title} {cell.text}" for group in table.groups for cell in group.headings]
    rows = [[_cell(cell) for cell in row] for block in table.blocks for row in block]
    sides = ["left"] * len(table.stub) + ["right"] * len(figures)
    grid = tabulate(
        rows,
        headers=[escape(heading) for heading in (*table.stub, *figures)],
        tablefmt="pipe",
        disable_numparse=True,
        colalign=sides if rows else None,  # tabulate 0.9 cannot align an empty table
    )
    parts = [f"### {escape(table.caption)}", grid, "\n".join(map(escape, table.notes))]
    return "\n\n".join(filter(None, parts)) + "\n"


def _cell(cell: Cell) -> str:
    text = f"**{escape(cell.text)}**" if cell.bold else escape(cell.text)
    text = f"*{text}*" if cell.italic and text else text
    return f"{text}{cell.mark} {cell.error}".strip()
