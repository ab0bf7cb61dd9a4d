"""Tables as Markdown, and for a terminal. There a wide one is split, and no figure is ever cut."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rich.cells import cell_len, chop_cells
from tabulate import tabulate

from pcsrrr_sim.render.table import Cell, Table, columns_of, split_to_fit

_MARKUP = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])")
GAP = 2


def markdown(tables: Sequence[Table]) -> str:
    """Typeset tables as Markdown, each with its caption and notes."""
    return "\n".join(map(_markdown_table, tables))


def escape(text: str) -> str:
    """Escape only what would be read as markup, so that the source stays readable."""
    text = _MARKUP.sub(lambda found: "\\" + found[0], " ".join(text.split()))
    return re.sub(r"<(?![\d\s])", "&lt;", re.sub(r"&(?=#?\w+;)", "&amp;", text))


def _markdown_table(table: Table) -> str:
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


def terminal(tables: Sequence[Table], width: int) -> str:
    """Typeset tables as plain text, for a screen of this many columns."""
    return "\n".join(_terminal_table(table, width) for table in tables)


def wrapped(text: str, width: int, indent: str = "") -> list[str]:
    """Break text into lines that fit a screen's width."""
    lines = textwrap.wrap(_printable(text), width, subsequent_indent=indent, break_on_hyphens=False)
    return [part for line in lines for part in chop_cells(line, width)] or [""]


def _terminal_table(table: Table, width: int) -> str:
    widths, stub = _widths(table, width), len(table.stub)
    room = width - sum(widths[:stub]) - GAP * (stub - 1)
    lines = [_styled(line, "1") for line in wrapped(table.caption, width)]
    for part in split_to_fit(table, [each + GAP for each in widths[stub:]], room):
        lines += ["", *_grid(part, widths[:stub] + _widths(part, width)[stub:])]
    notes = [line for note in table.notes for line in wrapped(note, width)]
    return "\n".join([*lines, *notes]) + "\n"


def _widths(table: Table, width: int) -> list[int]:
    """Return each column's width. Names wrap until the widest figure fits beside them."""
    stub, widths = len(table.stub), []
    for j, (heading, *cells) in enumerate(columns_of(table)):
        body = max((sum(map(cell_len, _parts(cell, cells))) for cell in cells), default=0)
        longest = max(map(cell_len, _printable(heading.text).split()), default=1)
        widths.append(max(body, min(cell_len(heading.text) if j < stub else longest, 24), 1))
    spare = width - max(widths[stub:], default=0) - GAP * stub
    while stub and sum(widths[:stub]) > max(
        min(spare, 3 * width // 5 if widths[stub:] else width), 4 * stub
    ):
        widths[widths.index(max(widths[:stub]))] -= 1
    return widths


def _grid(table: Table, widths: list[int]) -> Iterator[str]:
    stub, columns = len(table.stub), columns_of(table)
    rule = "─" * (sum(widths) + GAP * (len(widths) - 1))
    yield rule
    if any(group.title for group in table.groups):
        spans, start = [sum(widths[:stub]) + GAP * (stub - 1)], stub
        for count in (len(group.headings) for group in table.groups):
            spans.append(sum(widths[start : start + count]) + GAP * (count - 1))
            start += count
        yield from _lines([Cell(""), *(Cell(g.title) for g in table.groups)], spans, len(spans))
        yield (" " * GAP).join([" " * spans[0], *("─" * span for span in spans[1:])])
    yield from _lines([column[0] for column in columns], widths, stub)
    for block in table.blocks:
        yield rule
        for row in block:
            tails = [_parts(cell, column[1:])[1] for cell, column in zip(row, columns, strict=True)]
            yield from _lines(row, widths, stub, tails)
    yield rule


def _lines(
    cells: Sequence[Cell], widths: list[int], stub: int, tails: Sequence[str] | None = None
) -> Iterator[str]:
    """Set cells side by side: the stub's to the left, and figures to the right."""
    columns = []
    for j, (cell, width) in enumerate(zip(cells, widths, strict=True)):
        tail, lines = tails[j] if tails else "", []
        for text in wrapped(cell.text, max(width - cell_len(tail), 1)):
            shown = _styled(text, _style_of(cell)) + tail
            pad = " " * (width - cell_len(text + tail))
            lines.append(shown + pad if j < stub else pad + shown)
        columns.append(lines)
    for line in zip_longest(*columns):
        padded = (text or " " * width for text, width in zip(line, widths, strict=True))
        yield (" " * GAP).join(padded).rstrip()


def _parts(cell: Cell, column: Sequence[Cell]) -> tuple[str, str]:
    """Return a cell's figure, and what follows it, padded so that the column's figures align."""
    marks, errors = (max(len(getattr(c, name)) for c in column) for name in ("mark", "error"))
    return _printable(cell.text), cell.mark.ljust(marks) + cell.error.rjust(errors + bool(errors))


def _style_of(cell: Cell) -> str:
    """Return the ANSI code for bold or italics."""
    if cell.bold:
        return "1"
    return "3" if cell.italic else ""


def _styled(text: str, code: str) -> str:
    return f"\x1b[{code}m{text}\x1b[0m" if code and text else text


def _printable(text: str) -> str:
    """Replace control characters, so that a user's text cannot command the terminal."""
    spaced = (" " if c.isspace() and not c.isprintable() else c for c in text)
    return "".join(c if c.isprintable() else "?" for c in spaced)
