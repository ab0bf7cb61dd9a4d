"""Text and tables as LaTeX. A wide table is shrunk a little, or else split to fit the page."""

import math
import re
import secrets
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pcsrrr_sim.render.table import Cell, Table, TableRow, columns_of, split_to_fit

_FENCE = f"\0{secrets.token_hex(8)}\0"  # no text of a user's can hold it
ANY_FENCE = "\0[0-9a-f]{16}\0"  # another process's too, for figures that are drawn in parallel

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho "
    "varsigma sigma tau upsilon phi chi psi omega"
)
MATH = {
    **{chr(ord("α") + k): "\\" + name for k, name in enumerate(_GREEK.split())},
    "ο": "o",  # LaTeX has no omicron
    **{"Γ": r"\Gamma", "Δ": r"\Delta", "Θ": r"\Theta", "Λ": r"\Lambda", "Σ": r"\Sigma"},
    **{"Π": r"\Pi", "Φ": r"\Phi", "Ψ": r"\Psi", "Ω": r"\Omega", "ℓ": r"\ell", "−": "-"},
    **{"×": r"\times", "±": r"\pm", "≤": r"\le", "≥": r"\ge", "†": r"\dagger", "‡": r"\ddagger"},
    **{
        "↑": r"\uparrow",
        "↓": r"\downarrow",
        "§": r"\S",
        "∞": r"\infty",
        "²": "^2",
        "₁": "_1",
        "₂": "_2",
    },
    **{sign: sign for sign in "<>|"},
}
_ESCAPES = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: f"${math}$" for sign, math in MATH.items()},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"[": "{[}", "]": "{]}", "*": "{*}", '"': "''", "`": r"\textasciigrave{}"},
    **{"–": "--", "—": "---", "’": "'", "‘": "`"},
}
_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"  # that every font encoding has
_END_OF_LATIN = 0x180  # of Unicode's Latin Extended-A, which LaTeX sets with no further package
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


def escape(text: str) -> str:
    """Write any text so that pdflatex accepts it. A letter that it lacks becomes its code."""
    spaced = pieces(unicodedata.normalize("NFC", " ".join(text.split())))
    return "".join(
        part if is_source else "".join(map(_character, part)) for part, is_source in spaced
    )


def _character(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    accents = unicodedata.normalize("NFD", character)[1:]
    accented = len(accents) == 1 and accents[0] in _ACCENTS and ord(character) < _END_OF_LATIN
    if character.isprintable() and (character.isascii() or accented or character in "ßæÆøØłŁœŒ°"):
        return character
    return f"(U+{ord(character):04X})"


def sign_width(sign: str) -> float:
    """Estimate its points at the size of \\small in an 11-point document."""
    if sign in "${}^ .,il":
        return 2.8 * (sign not in "${}^")
    if sign.isupper() or sign in "+-×<":
        return 7.8
    return 5.3 * (1 if sign in _ESCAPES else len(_character(sign)))


def as_latex(source: str) -> str:
    """Mark LaTeX source within a text, so that it is not escaped with the rest."""
    return f"{_FENCE}{source}{_FENCE}"


def pieces(text: str, fence: str = _FENCE) -> list[tuple[str, bool]]:
    """Split a text, saying of each piece whether it is LaTeX source."""
    return [(piece, k % 2 == 1) for k, piece in enumerate(re.split(fence, text))]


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


def _row(row: TableRow, stub: int, below: bool) -> list[str]:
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
