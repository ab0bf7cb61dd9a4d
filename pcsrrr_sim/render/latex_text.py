"""Any text, written so that pdflatex prints it."""

import re
import secrets
import unicodedata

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
