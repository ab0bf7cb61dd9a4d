"""Tables as LaTeX, with booktabs. A wide one is shrunk a little, or else split to fit the page."""

import math
import re
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pcsrrr_sim.render.latex_text import MATH, escape, pieces, sign_width
from pcsrrr_sim.render.table import Cell, Row, Table, columns_of, split_to_fit

POINTS = 28.45  # in a centimetre
GAP = 6.0  # points between columns
LEAST_SCALE = 0.6  # of a table that is kept whole; as widths are overestimated, it is about 0.7

_TYPE = rf"\small\setlength{{\tabcolsep}}{{{GAP / 2:g}pt}}"
# A table that is to be shrunk is set in a box before its float begins. Some classes, such as
# Springer Nature's, wrap each float in threeparttable, where no tabular can be resized.
_BOXED = r"\ifdefined\pcsrrrbox\else\newsavebox\pcsrrrbox\fi\sbox\pcsrrrbox{"
_SHRUNK = (
    r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{\usebox\pcsrrrbox}\par\medskip"
)


class Page(NamedTuple):
    """The room that a page has for a table."""

    width: float  # of the text, in centimetres
    lines: int  # of a table; a rule is half a line
    size: float  # of the type, beside that of an 11-point document


ARTICLE = Page(12.1, 36, 1.0)  # what a plain article has room for
DOCUMENT = Page(18.0, 46, 0.86)  # our own

_PREAMBLE = r"""\documentclass{article}
\usepackage[textwidth=18cm,vmargin=2cm]{geometry}
\usepackage{amsmath,amssymb,booktabs,graphicx}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}\usepackage[T1]{fontenc}}{}
\begin{document}
"""


def latex(tables: Sequence[Table], document: bool = False, width: float | None = None) -> str:
    """Typeset tables as LaTeX, for text that is ``width`` centimetres wide."""
    page, labels = DOCUMENT if document else ARTICLE, Counter[str]()
    page = page._replace(width=width or page.width)
    floats = [each for table in tables for each in _floats(table, page, labels)]
    if document:  # LaTeX can hold back only so many floats
        preamble = _PREAMBLE.replace("18cm", f"{page.width:g}cm")
        return preamble + "\\clearpage\n".join(floats) + "\\end{document}\n"
    packages = "booktabs,graphicx" if any(_SHRUNK in each for each in floats) else "booktabs"
    needs = f"% Needs \\usepackage{{{packages}}}, and text {page.width:g} cm wide.\n"
    return needs + "\n".join(floats)


def tabulars(tables: Sequence[Table]) -> str:
    """Typeset each table as one tabular, with no float. Its notes become comments."""
    lines = []
    for table in tables:
        (grid,) = _laid_out(table, Page(math.inf, sys.maxsize, 1.0), below=False)
        lines += [*(f"% {escape(note)}" for note in table.notes), *grid[:-1], r"\end{tabular}%"]
    return "\n".join(lines) + "\n"


def label_for(name: str) -> str:
    """Return the label of a table that has none of the user's."""
    return "tab:" + re.sub(r"[^A-Za-z0-9]+", "-", name)


def _floats(table: Table, page: Page, labels: Counter[str]) -> Iterator[str]:
    pages = _least_cut(table, page)
    before: list[str] = []
    if _count_cuts(pages) != (1, 1):
        whole = _least_cut(table, page._replace(width=page.width / LEAST_SCALE))
        if _count_cuts(whole) == (1, 1):
            before, pages = [f"{_BOXED}{_TYPE}%", *whole[0][:-1], r"\end{tabular}}%"], [[_SHRUNK]]
    name = table.label or label_for(table.name)
    for k, grids in enumerate(pages):
        labels[name] += 1
        label = f"{name}-part{labels[name]}" if labels[name] > 1 else name
        caption = escape(table.caption if table.is_users_caption else _unnumbered(table.caption))
        if k:
            caption += " Continued."
        lines = [
            *before,
            r"\begin{table}[htbp]",
            rf"\caption{{{caption}}}\label{{{label}}}\smallskip",
            rf"\centering{_TYPE}",
            *grids,
            rf"{{\footnotesize {escape(' '.join(table.notes))}\par}}",
            r"\end{table}",
        ]
        yield "\n".join(lines) + "\n"


def _least_cut(table: Table, page: Page) -> list[list[str]]:
    """Lay a table out with errors beside their values or below them, whichever cuts it less."""
    return min((_laid_out(table, page, below) for below in (False, True)), key=_count_cuts)


def _count_cuts(pages: list[list[str]]) -> tuple[int, int]:
    return len(pages), sum(lines.count(r"\toprule") for lines in pages)


def _laid_out(table: Table, page: Page, below: bool) -> list[list[str]]:
    """Return each page's lines. The parts of a wide table stand one above another."""
    widths = [GAP + page.size * _width(column, below) for column in columns_of(table)]
    width, stub = POINTS * page.width, len(table.stub)
    most = max(width - max(widths[stub:], default=0) - 60, 0.3 * width) / max(stub - 1, 1)
    most = min(most, 0.4 * width)  # for a column of names, which wraps if it is wider
    names = "".join("l" if each <= most else f"p{{{most - GAP:.0f}pt}}" for each in widths[:stub])
    room = width + GAP - sum(min(each, most) for each in widths[:stub])
    pages: list[list[str]] = [[]]
    for part in split_to_fit(table, widths[stub:], room):
        for body in _bodies(part, below, page.lines):
            grid = [*_head(part, names), *body, r"\bottomrule", r"\end{tabular}\par\medskip"]
            if pages[-1] and _height(pages[-1] + grid) > page.lines + 10:
                pages.append([])
            pages[-1] += grid
    return pages


def _width(column: Sequence[Cell], below: bool) -> float:
    def of(text: str) -> float:
        shown = "".join(re.sub(r"\\[a-z]+", "", p) if source else p for p, source in pieces(text))
        return sum(sign_width(sign) for sign in shown)

    heading, *cells = column
    sizes = [
        (of(c.text) * (1.15 if c.bold else 1), of(c.error) + 3 + 4 * len(c.mark) if c.error else 0)
        for c in (*map(Cell, _heading_lines(heading.text)), *cells)
    ]
    return max(max(each) if below else sum(each) for each in sizes)


def _heading_lines(text: str) -> list[str]:
    """Split a heading so that a multiplier, as in MSE_B×1000, has a line of its own."""
    return re.split(r"(?<=.)(?=×\d+$)", text)


def _unnumbered(caption: str) -> str:
    """Take a table's number off its caption, since LaTeX numbers tables itself."""
    caption = re.sub(r"^Table \d+[:.] +", "", caption)
    return re.sub(r"^[a-z](?=[a-z]+ )", lambda first: first[0].upper(), caption)


def _head(table: Table, names: str) -> Iterator[str]:
    widths, stub = [len(group.headings) for group in table.groups], len(table.stub)
    yield rf"\begin{{tabular}}{{@{{}}{names}{'r' * sum(widths)}@{{}}}}"
    yield r"\toprule"
    if any(group.title for group in table.groups):
        spans = [
            rf"\multicolumn{{{len(g.headings)}}}{{c}}{{{escape(g.title)}}}" for g in table.groups
        ]
        yield _line([""] * stub + spans)
        ends = [stub + sum(widths[:k]) for k in range(len(widths) + 1)]
        yield "".join(rf"\cmidrule(lr){{{ends[k] + 1}-{ends[k + 1]}}}" for k in range(len(widths)))
    headings = [*map(Cell, table.stub), *(cell for g in table.groups for cell in g.headings)]
    stacks = [list(map(escape, _heading_lines(cell.text))) for cell in headings]
    yield _line([each[0] for each in stacks])
    if any(each[1:] for each in stacks):
        yield _line(["".join(each[1:]) for each in stacks])


def _bodies(table: Table, below: bool, most: int) -> list[list[str]]:
    """Start a new page at a block where possible."""
    pages: list[list[str]] = [[]]
    for block in table.blocks:
        stub = len(table.stub)
        rows = [_row(row, stub, below) for row in block]
        if pages[-1] and _height(pages[-1]) + sum(map(len, rows)) > most:
            pages.append([])
        pages[-1].append(r"\midrule")
        for row, lines in zip(block, rows, strict=True):
            if _height(pages[-1]) > most:  # the block goes on, and so its label is needed again
                label = [
                    own if own.text else first
                    for own, first in zip(row, block[0][:stub], strict=False)
                ]
                pages.append([r"\midrule", *_row([*label, *row[stub:]], stub, below)])
            else:
                pages[-1] += lines
    return pages


def _height(lines: list[str]) -> float:
    return len(lines) - lines.count(r"\midrule") / 2


def _row(row: Row, stub: int, below: bool) -> list[str]:
    names, figures = [escape(cell.text) for cell in row[:stub]], row[stub:]
    values = [_value(cell, below) for cell in figures]
    errors = [signed(cell.error) for cell in figures]
    if not (below and any(errors)):
        return [_line(names + [f"{v} {e}".strip() for v, e in zip(values, errors, strict=True)])]
    small = [error and rf"{{\footnotesize {error}}}" for error in errors]
    return [_line(names + values) + "[-2pt]", _line([""] * stub + small)]


def _value(cell: Cell, below: bool) -> str:
    text = rf"\textbf{{{signed(cell.text)}}}" if cell.bold else signed(cell.text)
    text = rf"\textit{{{text}}}" if cell.italic else text
    mark = "".join(MATH[sign] for sign in cell.mark)
    if not mark:
        return text
    # A mark hangs outside its column, so that figures align, unless an error stands beside it.
    return f"{text}$^{{{mark}}}$" if cell.error and not below else rf"{text}\rlap{{$^{{{mark}}}$}}"


def signed(text: str) -> str:
    return escape(re.sub(r"(?<![\w.])-(?=\d)", "−", text))


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
