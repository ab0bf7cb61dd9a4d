"""The groups of predictors, and the principal-component penalty's matrix A for each.

With k free components, A = V·diag(max(σₖ² - σⱼ², 0))·Vᵀ. The paper's has k = 1.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import eigh, lapack
from scipy.sparse.linalg import LinearOperator, eigsh

from pcsrrr_sim.common.arrays import Floats, Ints

NullSpace = Literal["free", "penalize"]

_SMALL = 100  # up to this size a full eigendecomposition is the quickest
NULL_SHARE = 1e-12  # eigenvalues below this share of the largest are the null space
_PROBE = np.append(np.geomspace(1e6, 1e-6, 49), 0.0)  # eigenvalues on which charges are tried
_SOUND = 1e-7  # with none below this share, an inverse is good to nine digits


@dataclass(frozen=True)
class Groups:
    """The solver's columns: the predictor that each one copies, and its group."""

    source: tuple[int, ...]
    label: tuple[int, ...]

    @classmethod
    def single(cls, p: int) -> "Groups":
        return cls(tuple(range(p)), (0,) * p)

    @classmethod
    def from_members(cls, members: Iterable[Iterable[int]], p: int) -> "Groups":
        """Give each membership a column. A predictor in no group is a group of its own."""
        sets = [{int(column) for column in group} for group in members]
        sets += [{column} for column in sorted(set(range(p)).difference(*sets))]
        pairs = sorted(
            (column, k) for k, group in enumerate(filter(None, sets)) for column in group
        )
        source, label = zip(*pairs, strict=True)
        return cls(source, label)

    @property
    def overlap(self) -> bool:
        return len(self.source) > self.source[-1] + 1

    @cached_property
    def labels(self) -> Ints:
        return np.array(self.label)

    @cached_property
    def members(self) -> list[Ints]:
        """The solver's columns in each group."""
        order = np.argsort(self.label, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.label))[:-1])


@dataclass(frozen=True)
class PenaltyForm:
    """All that decides A, beside the data."""

    groups: Groups
    null_space: NullSpace = "free"
    free_components: int = 1

    def charges(self, values: Floats) -> Floats:
        """Return A's eigenvalue for each component, given XᵀX's in decreasing order.

        This is the one definition of A. A quicker route is taken only if :attr:`is_papers`.
        """
        k = self.free_components
        return np.asarray(np.maximum((values[k - 1] if k <= len(values) else 0.0) - values, 0.0))

    @cached_property
    def is_papers(self) -> bool:
        """Whether the charges are seen to be σ₁² - σⱼ², so that A needs no eigenvectors."""
        return bool(np.array_equal(self.charges(_PROBE), _PROBE[0] - _PROBE))

    @property
    def is_plain(self) -> bool:
        """Whether A is the paper's, for one group, with the null space free."""
        return len(self.groups.members) == 1 and self.null_space == "free" and self.is_papers


class Columns(NamedTuple):
    """The predictors, by their cross-products or their values, or both."""

    gram: Floats | None  # (p, p)
    design: Floats | None  # (p, n); needed if there is no gram

    def smaller_gram(self, some: Ints) -> tuple[Floats, Floats | None]:
        """Return XᵀX of some columns or, with their values, XXᵀ: it has the same eigenvalues."""
        if self.design is not None and len(some) > self.design.shape[1]:
            design = self.design if len(some) == len(self.design) else self.design[some]
            return design.T @ design, design
        if self.gram is not None:
            return self.gram[_square(some)], None
        assert self.design is not None
        return self.design[some] @ self.design[some].T, None


@dataclass(frozen=True)
class Block:
    """One group's A: ``shift·I + sign·basis·basisᵀ``. With no basis, X stands for it."""

    columns: Ints
    shift: float
    sign: float
    basis: Floats | None = None
    spared: Floats | None = None  # a null space that the shift leaves out; only if A is formed


@dataclass(frozen=True)
class FactoredPenalty:
    """A = diag(shift) + Σ_groups sign·basis·basisᵀ, for data too wide to form it."""

    shift: Floats
    sign: Floats
    basis: Floats
    diagonal: Floats


def dense_penalty(columns: Columns, form: PenaltyForm) -> Floats:
    """Return A as a matrix."""
    assert columns.gram is not None
    penalty = np.zeros_like(columns.gram)
    for block in _blocks(columns, form):
        square, basis = _square(block.columns), block.basis
        part = columns.gram[square] if basis is None else basis @ basis.T
        penalty[square] = part if block.sign > 0 else -part
        penalty[block.columns, block.columns] += block.shift
        if block.spared is not None:
            penalty[square] -= block.shift * block.spared @ block.spared.T
    return penalty


def factored_penalty(columns: Columns, form: PenaltyForm) -> FactoredPenalty:
    """Return A in at most as much memory as X takes."""
    assert columns.design is not None
    design, blocks = columns.design, _blocks(columns, form)
    shift, sign, basis = np.zeros(len(design)), np.zeros(len(design)), design
    for block in blocks:
        shift[block.columns], sign[block.columns] = block.shift, block.sign
    if any(block.basis is not None for block in blocks):
        parts = [_basis_of(block, design) for block in blocks]
        basis = np.zeros((len(design), max(1, *(part.shape[1] for part in parts))))
        for block, part in zip(blocks, parts, strict=True):
            basis[block.columns, : part.shape[1]] = part
    return FactoredPenalty(shift, sign, basis, shift + sign * np.einsum("ij,ij->i", basis, basis))


def row_penalty(row_gram: Floats) -> Floats | None:
    """Return W = σ₁²(XXᵀ)⁺ - I, for which the paper's A is XᵀWX if the null space is free.

    This needs no eigenvectors. It is None unless XXᵀ is well conditioned, centring aside.
    """
    top, n = top_eigenvalue(row_gram), len(row_gram)
    if abs(row_gram.sum()) <= NULL_SHARE * top * n:  # fill the direction that centring emptied
        row_gram = row_gram + top / n
    if not _exceeds(row_gram, _SOUND * top):
        return None
    lower = lapack.dpotri(lapack.dpotrf(row_gram / top, lower=True)[0], lower=True)[0]
    return np.asarray(lower + np.tril(lower, -1).T - np.eye(n), order="C")


def components(gram: Floats, design: Floats | None) -> tuple[Floats, Floats]:
    """Return the non-zero σ², decreasing, and their directions V, from the smaller gram."""
    values, vectors = np.linalg.eigh(gram)
    spanned = np.flatnonzero(values > NULL_SHARE * values[-1])[::-1]
    values, vectors = values[spanned], vectors[:, spanned]
    return values, vectors if design is None else design @ (vectors / np.sqrt(values))


def top_eigenvalue(gram: Floats) -> float:
    """Return the largest eigenvalue of a symmetric matrix, by Lanczos if it is large."""
    if len(gram) <= _SMALL or not gram.any():
        return float(np.linalg.eigvalsh(gram)[-1])
    size = gram.diagonal().max()  # ARPACK's tolerance is absolute for small eigenvalues
    scaled = LinearOperator(gram.shape, lambda vector: gram @ vector / size, dtype=float)
    start = np.random.default_rng(0).standard_normal(len(gram))
    top = eigsh(scaled, k=1, v0=start, ncv=10, tol=1e-12, return_eigenvectors=False)[0]
    return float(size * top)


def _basis_of(block: Block, design: Floats) -> Floats:
    """Return a block's basis. For X itself that is a triangular factor, which may be narrower."""
    if block.basis is not None:
        return block.basis
    return np.asarray(np.linalg.qr(design[block.columns].T, mode="r")).T


def _blocks(columns: Columns, form: PenaltyForm) -> list[Block]:
    """Return each group's A. One with no more columns than free components has none."""
    large = [some for some in form.groups.members if len(some) > form.free_components]
    return [_block(columns, some, form) for some in large]


def _block(columns: Columns, some: Ints, form: PenaltyForm) -> Block:
    gram, design = columns.smaller_gram(some)
    charged = form.null_space == "penalize"
    if form.is_papers and (charged or design is None):
        top = top_eigenvalue(gram)
        if charged or _exceeds(gram, NULL_SHARE * top):
            return Block(some, top, -1.0)
        if columns.gram is not None and len(gram) > _SMALL:
            null = eigh(gram, subset_by_value=(-np.inf, NULL_SHARE * top), check_finite=False)[1]
            return Block(some, top, -1.0, spared=null)
    values, vectors = components(gram, design)
    charges = form.charges(np.append(values, 0.0))  # the last is that of the null space
    if charged and charges[-1]:
        level = charges[-1]
        return Block(some, level, -1.0, vectors * np.sqrt(level - charges[:-1]))
    vectors *= np.sqrt(charges[:-1])
    return Block(some, 0.0, 1.0, vectors)


def _exceeds(gram: Floats, bound: float) -> bool:
    """Say whether every eigenvalue exceeds a bound, by trying Cholesky on gram - bound·I."""
    lowered = np.array(gram.T, order="F")
    lowered[np.diag_indices(len(gram))] -= bound
    return bool(lapack.dpotrf(lowered, lower=True, clean=False, overwrite_a=True)[1] == 0)


def _square(columns: Ints) -> tuple[slice, slice] | tuple[Ints, ...]:
    """Index a square block, by slices where possible, which is much quicker."""
    if columns[-1] - columns[0] + 1 == len(columns):
        return (slice(columns[0], columns[-1] + 1),) * 2
    return np.ix_(columns, columns)
