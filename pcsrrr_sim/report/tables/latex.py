"""Tables as LaTeX, with booktabs. They are split to fit the page, and never shrunk."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence

from pcsrrr_sim.report.naming import pieces
from pcsrrr_sim.report.tables.model import Cell, Row, Table, columns_of, split_to_fit

MAX_LINES = 36  # on one page; a rule is half a line
ARTICLE, DOCUMENT = 12.1, 17.0  # cm: the text width of a plain article, and of our own document
POINTS = 28.45  # in a centimetre
GAP = 7.0  # points between columns

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,amssymb,booktabs}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}\usepackage[T1]{fontenc}}{}
\begin{document}
"""
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho "
    "varsigma sigma tau upsilon phi chi psi omega"
)
_MATH = {
    **{chr(ord("α") + k): "\\" * (name != "o") + name for k, name in enumerate(_GREEK.split())},
    **{"Γ": r"\Gamma", "Δ": r"\Delta", "Θ": r"\Theta", "Λ": r"\Lambda", "Σ": r"\Sigma"},
    **{"Π": r"\Pi", "Φ": r"\Phi", "Ψ": r"\Psi", "Ω": r"\Omega", "ℓ": r"\ell", "−": "-"},
    **{"×": r"\times", "±": r"\pm", "≤": r"\le", "≥": r"\ge", "†": r"\dagger", "‡": r"\ddagger"},
    **{"↑": r"\uparrow", "↓": r"\downarrow", "²": "^2", "₁": "_1", "₂": "_2"},
    **{sign: sign for sign in "<>|"},
}
_ESCAPES = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: f"${math}$" for sign, math in _MATH.items()},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"[": "{[}", "]": "{]}", "*": "{*}", '"': "''", "`": r"\textasciigrave{}"},
    **{"–": "--", "—": "---", "’": "'", "‘": "`"},
}
_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"  # that every font encoding has


def latex(tables: Sequence[Table], document: bool = False, width: float | None = None) -> str:
    """``width`` is that of the text, in centimetres."""
    width, labels = width or (DOCUMENT if document else ARTICLE), Counter[str]()
    floats = [each for table in tables for each in _floats(table, POINTS * width, labels)]
    if document:  # LaTeX can hold back only so many floats
        return _PREAMBLE + "\\clearpage\n".join(floats) + "\\end{document}\n"
    return f"% Needs \\usepackage{{booktabs}}, and text {width:g} cm wide.\n" + "\n".join(floats)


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
    accented = len(accents) == 1 and accents[0] in _ACCENTS and ord(character) < 0x180
    if character.isprintable() and (character.isascii() or accented or character in "ßæÆøØłŁœŒ°"):
        return character
    return f"(U+{ord(character):04X})"


def _floats(table: Table, width: float, labels: Counter[str]) -> Iterator[str]:
    """The parts of a wide table stand one above another, as many to a page as fit."""
    below = len(table.groups) > 1  # a wide table has no room for errors beside the values
    widths, stub = [_width(column, below) for column in columns_of(table)], len(table.stub)
    most = max(width - max(widths[stub:], default=0) - 60, 0.3 * width) / max(stub - 1, 1)
    most = min(most, 0.4 * width)
    names = "".join("l" if each <= most else f"p{{{most - GAP:.0f}pt}}" for each in widths[:stub])
    room = width + GAP - sum(min(each, most) for each in widths[:stub])
    pages: list[list[str]] = [[]]
    for part in split_to_fit(table, widths[stub:], room):
        for body in _pages(part, below):
            grid = [*_head(part, names), *body, r"\bottomrule", r"\end{tabular}\par\medskip"]
            if pages[-1] and _height(pages[-1] + grid) > MAX_LINES + 8:
                pages.append([])
            pages[-1] += grid
    name = re.sub(r"[^A-Za-z0-9]+", "-", table.name)
    for k, page in enumerate(pages):
        labels[name] += 1
        label = name + f"-part{labels[name]}" * (labels[name] > 1)
        caption = escape(_unnumbered(table.caption)) + " Continued." * bool(k)
        lines = [
            r"\begin{table}[htbp]",
            rf"\caption{{{caption}}}\label{{tab:{label}}}\smallskip",
            rf"\centering\small\setlength{{\tabcolsep}}{{{GAP / 2:g}pt}}",
            *page,
            rf"{{\footnotesize {escape(' '.join(table.notes))}\par}}",
            r"\end{table}",
        ]
        yield "\n".join(lines) + "\n"


def _width(column: Sequence[Cell], below: bool) -> float:
    """Estimate a column's points at the size of \\small in an 11-point document."""

    def of(text: str) -> float:
        shown = "".join(re.sub(r"\\[a-z]+", "", p) if source else p for p, source in pieces(text))
        signs = (c if c.isascii() or c in _ESCAPES else _character(c) for c in shown)
        return sum(
            0
            if c in "${}^"
            else 2.8
            if c in " .,il"
            else 7.8
            if c.isupper() or c in "+-×<"
            else 5.3 * len(c)
            for c in signs
        )

    sizes = [
        (of(c.text) * (1.15 if c.bold else 1), of(c.error) + 3 * bool(c.error)) for c in column
    ]
    return GAP + max(max(each) if below else sum(each) for each in sizes)


def _unnumbered(caption: str) -> str:
    """LaTeX numbers tables itself."""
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
    yield _line([escape(cell.text) for cell in headings])


def _pages(table: Table, below: bool) -> list[list[str]]:
    """Start a new page at a block where possible."""
    pages: list[list[str]] = [[]]
    for block in table.blocks:
        rows = [_row(row, len(table.stub), below) for row in block]
        if pages[-1] and _height(pages[-1]) + sum(map(len, rows)) > MAX_LINES:
            pages.append([])
        pages[-1].append(r"\midrule")
        for lines in rows:
            if _height(pages[-1]) > MAX_LINES:
                pages.append([r"\midrule"])
            pages[-1] += lines
    return pages


def _height(lines: list[str]) -> float:
    return len(lines) - lines.count(r"\midrule") / 2


def _row(row: Row, stub: int, below: bool) -> list[str]:
    names, figures = [escape(cell.text) for cell in row[:stub]], row[stub:]
    values, errors = [_value(cell) for cell in figures], [_signed(cell.error) for cell in figures]
    if not (below and any(errors)):
        return [_line(names + [f"{v} {e}".strip() for v, e in zip(values, errors, strict=True)])]
    small = [error and rf"{{\footnotesize {error}}}" for error in errors]
    return [_line(names + values) + "[-2pt]", _line([""] * stub + small)]


def _value(cell: Cell) -> str:
    text = rf"\textbf{{{_signed(cell.text)}}}" if cell.bold else _signed(cell.text)
    text = rf"\textit{{{text}}}" if cell.italic else text
    mark = "".join(_MATH[sign] for sign in cell.mark)
    return text + rf"\rlap{{$^{{{mark}}}$}}" * bool(mark)


def _signed(text: str) -> str:
    return escape(re.sub(r"(?<![\w.])-(?=\d)", "−", text))


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
