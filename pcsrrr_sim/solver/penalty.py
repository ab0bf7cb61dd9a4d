"""The principal-component penalty's matrix A, group by group."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator, eigsh

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.solver.groups import Groups

if TYPE_CHECKING:
    from pcsrrr_sim.solver.sample import Sample

NullSpace = Literal["free", "penalize"]

_SMALL = 100  # up to this size a full eigendecomposition is the quickest
_NULL = 1e-12  # eigenvalues below this share of the largest are the null space


@dataclass(frozen=True)
class Block:
    """One group's A: ``basis·basisᵀ``, or ``top·I - XᵀX`` where there is no basis."""

    columns: Ints
    top: float
    basis: Floats | None = None


@dataclass(frozen=True)
class FactoredPenalty:
    """A = diag(shift) + Σ_groups sign·basis·basisᵀ, for data too wide to form it."""

    shift: Floats
    sign: Floats
    basis: Floats
    group: Ints

    @property
    def diagonal(self) -> Floats:
        return np.asarray(self.shift + self.sign * np.einsum("ij,ij->i", self.basis, self.basis))


def dense_penalty(sample: "Sample", groups: Groups, null_space: NullSpace) -> Floats:
    """Return A as a matrix."""
    assert sample.gram is not None
    penalty = np.zeros_like(sample.gram)
    for block in _blocks(sample, groups, null_space):
        square = _square(block.columns)
        if block.basis is None:
            penalty[square] = -sample.gram[square]
            penalty[block.columns, block.columns] += block.top
        else:
            penalty[square] = block.basis @ block.basis.T
    return penalty


def factored_penalty(sample: "Sample", groups: Groups, null_space: NullSpace) -> FactoredPenalty:
    """Return A in as much memory as X takes."""
    p = len(groups.label)
    shift, sign = np.zeros(p), np.zeros(p)
    basis = sample.design if null_space == "penalize" else sample.design.copy()
    for block in _blocks(sample, groups, null_space):
        if block.basis is None:
            shift[block.columns], sign[block.columns] = block.top, -1.0
        else:
            sign[block.columns], basis[block.columns] = 1.0, 0.0
            basis[block.columns, : block.basis.shape[1]] = block.basis
    return FactoredPenalty(shift, sign, basis, np.array(groups.label))


def top_eigenvalue(sample: "Sample") -> float:
    """Return σ₁², the largest eigenvalue of XᵀX."""
    return _top(sample.design.T @ sample.design if sample.gram is None else sample.gram)


def _blocks(sample: "Sample", groups: Groups, null_space: NullSpace) -> list[Block]:
    """A group of one column has A = 0, and no block."""
    return [_block(sample, columns, null_space) for columns in groups.members if len(columns) > 1]


def _block(sample: "Sample", columns: Ints, null_space: NullSpace) -> Block:
    design = None
    if len(columns) > sample.count:  # XXᵀ is smaller than XᵀX, with the same eigenvalues
        design = sample.design[columns]
        gram = design.T @ design
    elif sample.gram is None:
        gram = sample.design[columns] @ sample.design[columns].T
    else:
        gram = sample.gram[_square(columns)]
    if null_space == "penalize" or design is None:
        top = _top(gram)
        if null_space == "penalize" or _has_full_rank(gram, top):
            return Block(columns, top)
    values, vectors = np.linalg.eigh(gram)
    top, spanned = values[-1], values > _NULL * values[-1]
    values, vectors = values[spanned], vectors[:, spanned]
    if design is not None:
        vectors = design @ (vectors / np.sqrt(values))
    return Block(columns, top, vectors * np.sqrt(top - values))


def _top(gram: Floats) -> float:
    if len(gram) <= _SMALL or not gram.any():
        return float(np.linalg.eigvalsh(gram)[-1])
    size = gram.diagonal().max()  # ARPACK's tolerance is absolute for small eigenvalues
    scaled = LinearOperator(gram.shape, lambda vector: gram @ vector / size, dtype=float)
    start = np.random.default_rng(0).standard_normal(len(gram))
    return float(size * eigsh(scaled, k=1, v0=start, ncv=10, return_eigenvectors=False)[0])


def _has_full_rank(gram: Floats, top: float) -> bool:
    """Cholesky succeeds on gram - εI just when every eigenvalue exceeds ε."""
    lowered = np.array(gram.T, order="F")
    lowered[np.diag_indices(len(gram))] -= _NULL * top
    return bool(lapack.dpotrf(lowered, lower=True, clean=False, overwrite_a=True)[1] == 0)


def _square(columns: Ints) -> tuple[slice, slice] | tuple[Ints, ...]:
    """Index a square block, by slices where possible, which is much quicker."""
    if columns[-1] - columns[0] + 1 == len(columns):
        return (slice(columns[0], columns[-1] + 1),) * 2
    return np.ix_(columns, columns)
