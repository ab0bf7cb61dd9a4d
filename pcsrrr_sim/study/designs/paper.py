"""The paper's generator, and the variations on it that configs can ask for."""

from collections.abc import Collection, Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from pcsrrr_sim.common.arrays import Floats, Ints, Members, fix_signs
from pcsrrr_sim.common.messages import listed
from pcsrrr_sim.study.designs.design import Design, Errors, Fault, KeyLevels, orthonormal
from pcsrrr_sim.study.designs.draw import Draw, Size
from pcsrrr_sim.study.records import Values
from pcsrrr_sim.study.sections import Count, Whole

ROUNDING = 1e-9  # p·τ may miss a whole number by this much, as 0.1 has no exact double
_SIGNALS = {
    "leading": "the leading principal components of",
    "trailing": "the trailing principal components of",
    "random": "random directions among",
}


class PaperDesign(Design):
    """The design of the paper's Tables 1 to 4. The defaults are the paper's."""

    grouped: bool = False
    p: Count
    n: Count
    tau: Annotated[float, Field(gt=0, le=1)]
    q: Count = 5
    rank: Count = 3
    n_test: Count | None = None  # as many as n
    noise_sd: Annotated[float, Field(ge=0, le=1e20)] | None = 1.0
    n_groups: Count = 10
    active_groups: Count = 5
    overlap: Whole = 0  # leading columns of each group that the group before it has too
    signal: Literal["leading", "random", "trailing"] = "leading"

    COLUMNS = ("grouped", "p", "n", "tau", "q", "rank", "n_test")

    @property
    def errors(self) -> Errors:
        return super().errors._replace(always_draws_missing=False)

    @property
    def has_groups(self) -> bool:
        return self.grouped

    @property
    def size(self) -> Size:
        return Size(self.n, self.p, self.q, self.n_test or self.n)

    @property
    def fingerprint(self) -> str:
        return "paper"

    @property
    def seed_values(self) -> Values:
        return self.model_dump(exclude_defaults=True) | {"grouped": self.grouped}

    @classmethod
    def factors(cls, given: Collection[str]) -> tuple[str, ...]:
        return super().factors({"grouped", *given})

    @classmethod
    def describe_signal(cls, levels: KeyLevels) -> Iterator[str]:
        signals = listed((_SIGNALS[each] for each in levels["signal"]), "or")
        yield (
            "Following Goto, Yuki, Tanioka and Yadohisa (arXiv:2601.07202), Y = XB + E has n rows, "
            f"p predictors and {levels.text('q')} responses. X is standard Gaussian, and a share τ "
            f"of its columns also carry r = {levels.text('rank')} common factors. Only those "
            f"columns are active. B = CDᵀ has rank r, where C holds {signals} the active columns, "
            "and D is random and orthonormal."
        )
        if "true" in levels["grouped"]:
            yield (
                f"With groups, the predictors form {levels.text('n_groups')} equal groups, of "
                f"which {levels.text('active_groups')} share the active ones, each group with "
                "factors of its own."
            )
        yield "Test rows come from the same population."

    def canonical(self) -> Self:
        idle = ["n_test"] if self.n_test == self.n else []
        if not self.grouped:
            idle += ["n_groups", "active_groups"]
        return self.model_copy(update={key: PaperDesign.model_fields[key].default for key in idle})

    def draw(self, rng: np.random.Generator, validation: int) -> Draw:
        return generate(self, rng, validation)

    @property
    def block_size(self) -> float:
        """Non-zero rows of B in each active group."""
        return self.p * self.tau / (self.active_groups if self.grouped else 1)

    def fault(self) -> Fault | None:
        p = self.p
        if self.rank > min(p, self.q):
            return Fault("rank", f"rank {self.rank} is above min(p, q) = min({p}, {self.q})")
        if self.rank >= self.n:
            return Fault("n", f"{self.n} rows are too few for {self.rank} principal components")
        if self.grouped and p % self.n_groups:
            return Fault("p", f"p = {p} does not divide into {self.n_groups} equal groups")
        if self.grouped and self.active_groups > self.n_groups:
            return Fault("active_groups", f"there are only {self.n_groups} groups")
        return self._fault_of_block() or super().fault()

    def _fault_of_block(self) -> Fault | None:
        """Check the number of non-zero rows that τ gives each active group."""
        size, p, tau = self.block_size, self.p, self.tau
        share = f" for each of {self.active_groups} active groups" if self.grouped else ""
        rows = f"p·tau = {p}·{tau:g} gives {size:g} non-zero rows{share}"
        if abs(size - round(size)) > ROUNDING:
            return Fault("tau", f"{rows}, which is not a whole number")
        if round(size) < self.rank:
            return Fault("tau", f"{rows}, too few for rank {self.rank}")
        if self.grouped and round(size) > p // self.n_groups:
            return Fault("tau", f"{rows}, but a group has only {p // self.n_groups} columns")
        if self.overlap and not self.grouped:
            return Fault("overlap", "groups can overlap only with grouped: true")
        if self.overlap > round(size):
            return Fault("overlap", f"{rows}, and no more than those can be shared")
        return None


def generate(design: PaperDesign, rng: np.random.Generator, validation: int = 0) -> Draw:
    """Draw X, B = CDᵀ and Y = XB + E, with validation and test rows from the same population."""
    n, p, rank = design.n, design.p, design.rank
    X = rng.standard_normal((n + validation + design.size.n_test, p))
    blocks, strengths = _active_blocks(design), np.arange(1, rank + 1)
    directions = []
    for block in blocks:  # Σᵢ i·uᵢvᵢᵀ, where test rows share the vᵢ
        scores = rng.standard_normal((len(X), rank)) * strengths
        directions.append(rng.standard_normal((rank, len(block))))
        X[:, block] += scores @ directions[-1]

    C = np.zeros((p, rank))
    for block in blocks:
        C[block] += _directions(X[:n, block], design, rng)
    B = C @ orthonormal(design.q, rank, rng).T

    # The signal's total variance is tr(BᵀΣB), where Σ = I + Σᵢ i²·vᵢvᵢᵀ.
    on_factors = (strengths[:, None] * v @ B[at] for v, at in zip(directions, blocks, strict=True))
    variance = float(sum(np.square(each).sum() for each in (B, *on_factors)))
    X, rows, X_test = np.split(X, [n, n + validation])
    Y = design.errors.responses(X @ B, variance, rng)
    further = (rows, design.errors.responses(rows @ B, variance, rng)) if validation else None
    extras = {"error_sd": design.errors.deviation(variance, design.q)}
    return Draw(X, Y, X_test, B, groups=_groups(design), validation=further, extras=extras)


def _groups(design: PaperDesign) -> Members | None:
    if not design.grouped:
        return None
    width = design.p // design.n_groups
    return {
        str(k + 1): list(range(k * width, min((k + 1) * width + design.overlap, design.p)))
        for k in range(design.n_groups)
    }


def _active_blocks(design: PaperDesign) -> list[Ints]:
    """Return each active group's leading columns, and those that it shares with the next."""
    leading = np.arange(round(design.block_size))
    if not design.grouped:
        return [leading]
    width, count = design.p // design.n_groups, design.active_groups
    with_shared = np.append(leading, width + np.arange(design.overlap))
    return [k * width + (with_shared if k + 1 < count else leading) for k in range(count)]


def _directions(block: Floats, design: PaperDesign, rng: np.random.Generator) -> Floats:
    if design.signal == "random":
        return orthonormal(block.shape[1], design.rank, rng)
    centred = block - block.mean(axis=0)
    components = np.linalg.svd(centred, full_matrices=False)[2][: len(block) - 1].T
    order = components if design.signal == "leading" else components[:, ::-1]
    return fix_signs(order[:, : design.rank])
