"""Tables as LaTeX, with booktabs. They shrink to the line's width, and split to fit a page."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from pcsrrr_sim.report.tables.model import Cell, Row, Table

MAX_LINES = 41  # on one page; a rule is half a line

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,graphicx}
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


def latex(tables: Sequence[Table], document: bool = False) -> str:
    floats = [each for table in tables for each in _floats(table)]
    if document:  # LaTeX can hold back only so many floats
        return _PREAMBLE + "\\clearpage\n".join(floats) + "\\end{document}\n"
    return "% Needs \\usepackage{booktabs,graphicx}\n" + "\n".join(floats)


def escape(text: str) -> str:
    """Write any text so that pdflatex accepts it. A letter that it lacks becomes its code."""
    return "".join(map(_character, unicodedata.normalize("NFC", " ".join(text.split()))))


def _character(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    accents = unicodedata.normalize("NFD", character)[1:]
    accented = len(accents) == 1 and accents[0] in _ACCENTS and ord(character) < 0x180
    if character.isprintable() and (character.isascii() or accented or character in "ßæÆøØłŁœŒ°"):
        return character
    return f"(U+{ord(character):04X})"


def _floats(table: Table) -> Iterator[str]:
    label = re.sub(r"[^A-Za-z0-9]+", "-", table.name)
    for k, body in enumerate(_pages(table)):
        caption = escape(_unnumbered(table.caption)) + " Continued." * bool(k)
        lines = [
            r"\begin{table}[htbp]",
            r"\centering\small\setlength{\tabcolsep}{4pt}\providecommand{\resizebox}[3]{#3}",
            rf"\caption{{{caption}}}\label{{tab:{label}{f'-part{k + 1}' * bool(k)}}}\smallskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            *_head(table),
            *body,
            r"\bottomrule",
            r"\end{tabular}}",
            rf"\par\smallskip{{\footnotesize {escape(' '.join(table.notes))}\par}}",
            r"\end{table}",
        ]
        yield "\n".join(lines) + "\n"


def _unnumbered(caption: str) -> str:
    """LaTeX numbers tables itself."""
    caption = re.sub(r"^Table \d+: ", "", caption)
    return re.sub(r"^[a-z](?=[a-z]+ )", lambda first: first[0].upper(), caption)


def _head(table: Table) -> Iterator[str]:
    widths, stub = [len(group.headings) for group in table.groups], len(table.stub)
    yield rf"\begin{{tabular}}{{{'l' * stub}{'r' * sum(widths)}}}"
    yield r"\toprule"
    if any(group.title for group in table.groups):
        spans = [
            rf"\multicolumn{{{len(g.headings)}}}{{c}}{{{escape(g.title)}}}" for g in table.groups
        ]
        yield _line([""] * stub + spans)
        ends = [stub + sum(widths[:k]) for k in range(len(widths) + 1)]
        yield "".join(rf"\cmidrule(lr){{{ends[k] + 1}-{ends[k + 1]}}}" for k in range(len(widths)))
    headings = [*map(Cell, table.stub), *(cell for g in table.groups for cell in g.headings)]
    yield _line([cell.tex or escape(cell.text) for cell in headings])


def _pages(table: Table) -> list[list[str]]:
    """Start a new page at a block where possible."""
    pages: list[list[str]] = [[]]
    below = len(table.groups) > 1  # a wide table has no room for errors beside the values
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
    small = [error and rf"{{\scriptsize {error}}}" for error in errors]
    return [_line(names + values) + "[-2pt]", _line([""] * stub + small)]


def _value(cell: Cell) -> str:
    text = rf"\textbf{{{_signed(cell.text)}}}" if cell.bold else _signed(cell.text)
    mark = "".join(_MATH[sign] for sign in cell.mark)
    return text + rf"\rlap{{$^{{{mark}}}$}}" * bool(mark)


def _signed(text: str) -> str:
    return escape(re.sub(r"(?<![\w.])-(?=\d)", "−", text))


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
