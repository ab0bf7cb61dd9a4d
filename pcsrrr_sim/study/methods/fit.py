"""What every kind of method is given, and what it gives back."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from pcsrrr_sim.common.arrays import Floats, Ints, observed_means
from pcsrrr_sim.study.designs.draw import Draw
from pcsrrr_sim.study.plugins.plugin import Plugin
from pcsrrr_sim.study.records import Values, digest

if TYPE_CHECKING:  # reports read this module, and need no solver
    from pcsrrr_sim.solver.data.dataset import Dataset


@dataclass(frozen=True)
class Job:
    """One replicate. Of the methods, only the oracle may look at the draw's truth."""

    dataset: "Dataset"
    draw: Draw
    fold: Ints  # of each row, from 1
    seed: int
    notes: list[Warning] = field(default_factory=list)  # what the method warns of
    shows_entries: bool = False  # whether some metric sees what a method returns

    @property
    def full_rank(self) -> int:
        return int(min(self.draw.X.shape[1], self.draw.Y.shape[1]))

    def predictors(self, rows: Ints, train: Ints) -> Floats:
        """Return a copy of some rows of X, with missing values filled by the means of ``train``."""
        X = self.dataset.X[rows]
        if self.draw.imputed is None:
            return X
        return np.where(np.isnan(X), observed_means(self.dataset.X[train]), X)


@dataclass(frozen=True)
class Fit:
    """A fitted method: how it predicts, and what is recorded of it."""

    predict: Callable[[Floats], Floats]
    coefs: Floats | None  # (p, q); None if the method is not linear
    intercept: Floats | None
    details: Values  # columns of replicates.csv
    convergence_message: str = ""  # why it did not converge; empty if it did
    reported: dict[str, float] = field(default_factory=dict)  # further numbers of a user's method
    entries: dict[str, Any] = field(default_factory=dict)  # all that it returned, for metrics

    @classmethod
    def linear(cls, coefs: Floats, intercept: Floats, details: Values, message: str = "") -> "Fit":
        coefs = coefs.copy(order="C")  # sums then have the order that they have once it is stored
        return cls(lambda rows: rows @ coefs + intercept, coefs, intercept, details, message)


class Method(Protocol):
    """What a study fits: one of the five methods, a baseline, or a user's."""

    @property
    def plugin(self) -> Plugin | None:
        """The user's code, if it is theirs."""

    @property
    def settings(self) -> dict[str, Any]:
        """Everything that decides its results, as plain values."""

    @property
    def revision(self) -> int:
        """Raised when a release changes its results, so that old and new never mix."""

    def prepare(self) -> None:
        """Do the start-up, which a time limit does not count."""

    def fit(self, job: Job) -> Fit: ...


def method_key(method: Method, revision: int | None = None) -> str:
    """Return a hash of a method's settings and revision, to store its results under."""
    return digest(revision or method.revision, method.settings)


def tuned_text(chosen: dict[str, Any]) -> str:
    """Write chosen values for the column ``tuned``."""
    written = partial(json.dumps, separators=(",", ":"), default=_plain)
    return " ".join(f"{name}={written(value)}" for name, value in chosen.items())


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else type(value).__name__
