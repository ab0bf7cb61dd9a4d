"""What factors, methods and metrics are called: as text, or in LaTeX where a user asks for it."""

import re
import secrets
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from pcsrrr_sim.study.metrics import Metric

_FACTORS = {"tau": "τ", "true_rank": "true rank"}
_LEVELS = {("grouped", "true"): "with groups", ("grouped", "false"): "no groups"}
_FENCE = f"\0{secrets.token_hex(8)}\0"  # no text of a user's can hold it
ANY_FENCE = "\0[0-9a-f]{16}\0"  # another process's too, for figures that are drawn in parallel


def as_latex(source: str) -> str:
    """Mark LaTeX source within a text, so that it is not escaped with the rest."""
    return f"{_FENCE}{source}{_FENCE}"


def pieces(text: str, fence: str = _FENCE) -> list[tuple[str, bool]]:
    """Split a text, saying of each piece whether it is LaTeX source."""
    return [(piece, k % 2 == 1) for k, piece in enumerate(re.split(fence, text))]


@dataclass(frozen=True)
class Names:
    """The user's names as text and as LaTeX, by key, over the usual ones."""

    metrics: Mapping[str, Metric] = field(default_factory=dict)
    text: Mapping[str, str] = field(default_factory=dict)
    tex: Mapping[str, str] | None = None  # None where the output has no mathematics

    def method(self, label: str) -> str:
        return self._given(label) or label

    def factor(self, name: str) -> str:
        return self._given(name) or _FACTORS.get(name, name)

    def metric(self, name: str) -> str:
        metric = self.metrics[name]
        own = as_latex(metric.tex) if metric.tex and self.tex is not None else metric.heading
        return self._given(name) or own

    def level(self, factor: str, value: str) -> str:
        """Name a factor's value where the factor is already named."""
        return self._given(f"{factor}={value}") or value

    def title(self, levels: Iterable[tuple[str, str]]) -> str:
        return ", ".join(self._setting(*each) for each in levels)

    def _setting(self, factor: str, value: str) -> str:
        given = self._given(f"{factor}={value}")
        if given:
            return given
        if not self._given(factor):
            if factor == "n_train":
                return f"{value} training samples"
            if (factor, value) in _LEVELS:
                return _LEVELS[factor, value]
        return f"{self.factor(factor)}={value}"

    def _given(self, key: str) -> str | None:
        return as_latex(self.tex[key]) if self.tex and key in self.tex else self.text.get(key)
