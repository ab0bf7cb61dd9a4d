"""The paper's generator, and the variations on it that configs can ask for."""

from dataclasses import asdict, dataclass, fields, replace
from typing import Literal

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints, fix_signs
from pcsrrr_sim.study.designs.built_in import orthonormal
from pcsrrr_sim.study.designs.draw import Draw, Members, Size
from pcsrrr_sim.study.records import Values, column_for

ROUNDING = 1e-9  # p·τ may miss a whole number by this much, as 0.1 has no exact double


@dataclass(frozen=True)
class Design:
    """One scenario. The defaults are the paper's."""

    grouped: bool
    p: int
    n: int
    tau: float
    q: int = 5
    rank: int = 3
    n_test: int | None = None  # as many as n
    noise_sd: float = 1.0
    n_groups: int = 10
    active_groups: int = 5
    overlap: int = 0  # leading columns of each group that the group before it has too
    signal: Literal["leading", "random", "trailing"] = "leading"

    def canonical(self) -> "Design":
        """Reset whatever has no effect, so that equal designs get equal random streams."""
        design = replace(self, n_test=None) if self.n_test == self.n else self
        if self.grouped:
            return design
        return replace(design, n_groups=Design.n_groups, active_groups=Design.active_groups)

    @property
    def block_size(self) -> float:
        """Non-zero rows of B in each active group."""
        return self.p * self.tau / (self.active_groups if self.grouped else 1)

    def flaw(self) -> tuple[str, str] | None:
        """Return the key at fault and the cause, if this design cannot be generated."""
        p = self.p
        if self.rank > min(p, self.q):
            return "rank", f"rank {self.rank} is above min(p, q) = min({p}, {self.q})"
        if self.rank >= self.n:
            return "n", f"{self.n} rows are too few for {self.rank} principal components"
        if self.grouped and p % self.n_groups:
            return "p", f"p = {p} does not divide into {self.n_groups} equal groups"
        if self.grouped and self.active_groups > self.n_groups:
            return "active_groups", f"there are only {self.n_groups} groups"
        return self._flaw_of_block()

    def _flaw_of_block(self) -> tuple[str, str] | None:
        """Check the number of non-zero rows that τ gives each active group."""
        size, p, tau = self.block_size, self.p, self.tau
        share = f" for each of {self.active_groups} active groups" if self.grouped else ""
        rows = f"p·tau = {p}·{tau:g} gives {size:g} non-zero rows{share}"
        if abs(size - round(size)) > ROUNDING:
            return "tau", f"{rows}, which is not a whole number"
        if round(size) < self.rank:
            return "tau", f"{rows}, too few for rank {self.rank}"
        if self.grouped and round(size) > p // self.n_groups:
            return "tau", f"{rows}, but a group has only {p // self.n_groups} columns"
        if self.overlap and not self.grouped:
            return "overlap", "groups can overlap only with grouped: true"
        if self.overlap > round(size):
            return "overlap", f"{rows}, and no more than those can be shared"
        return None


@dataclass(frozen=True)
class Simulated:
    """One scenario of the paper's design."""

    design: Design
    shown: tuple[str, ...]  # the keys that the config sets
    fingerprint: str = "paper"
    plugin: None = None

    @property
    def values(self) -> Values:
        shown = set(map(column_for, self.shown))
        return {column: value for column, value in self.all_values.items() if column in shown}

    @property
    def all_values(self) -> Values:
        values = asdict(self.design) | {"n_test": self.size.n_test}
        return {column_for(key): value for key, value in values.items()}

    @property
    def seed_values(self) -> Values:
        """Defaults are left out, so that a key added in a later release changes no stream."""
        values = asdict(self.design)
        return {f.name: values[f.name] for f in fields(self.design) if values[f.name] != f.default}

    @property
    def size(self) -> Size:
        design = self.design
        return Size(design.n, design.p, design.q, design.n_test or design.n)

    def draw(self, rng: np.random.Generator, validation: int) -> Draw:
        """Validation rows are drawn as further test rows, and then given their responses."""
        if not validation:
            return generate(self.design, rng)
        draw = generate(replace(self.design, n_test=self.size.n_test + validation), rng)
        assert draw.B is not None
        rows, X_test = np.split(draw.X_test, [validation])
        noise = self.design.noise_sd * rng.standard_normal((validation, self.design.q))
        return replace(draw, X_test=X_test, validation=(rows, rows @ draw.B + noise))


def generate(design: Design, rng: np.random.Generator) -> Draw:
    """Draw X, B = CDᵀ and Y = XB + noise, with test rows from the same population."""
    n, p, rank = design.n, design.p, design.rank
    X = rng.standard_normal((n + (design.n_test or n), p))
    blocks = _active_blocks(design)
    for block in blocks:  # Σᵢ i·uᵢvᵢᵀ, where test rows share the vᵢ
        scores = rng.standard_normal((len(X), rank)) * np.arange(1, rank + 1)
        X[:, block] += scores @ rng.standard_normal((rank, len(block)))
    C = np.zeros((p, rank))
    for block in blocks:
        C[block] += _directions(X[:n, block], design, rng)
    B = C @ orthonormal(design.q, rank, rng).T
    Y = X[:n] @ B + design.noise_sd * rng.standard_normal((n, design.q))
    return Draw(X[:n], Y, X[n:], B, groups=_groups(design))


def _groups(design: Design) -> Members | None:
    if not design.grouped:
        return None
    width = design.p // design.n_groups
    return {
        str(k + 1): list(range(k * width, min((k + 1) * width + design.overlap, design.p)))
        for k in range(design.n_groups)
    }


def _active_blocks(design: Design) -> list[Ints]:
    """Each active group's leading columns, with those it shares with the next active group."""
    leading = np.arange(round(design.block_size))
    if not design.grouped:
        return [leading]
    width, count = design.p // design.n_groups, design.active_groups
    with_shared = np.append(leading, width + np.arange(design.overlap))
    return [k * width + (with_shared if k + 1 < count else leading) for k in range(count)]


def _directions(block: Floats, design: Design, rng: np.random.Generator) -> Floats:
    if design.signal == "random":
        return orthonormal(block.shape[1], design.rank, rng)
    centred = block - block.mean(axis=0)
    components = np.linalg.svd(centred, full_matrices=False)[2][: len(block) - 1].T
    order = components if design.signal == "leading" else components[:, ::-1]
    return fix_signs(order[:, : design.rank])
