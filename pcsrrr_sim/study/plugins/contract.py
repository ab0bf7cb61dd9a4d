"""What users' code is given and must return, in Python and in R. Each rule is checked here alone.

In: a parameter is given as the config has it, unless it is a word that only looks like a flag.
Out: every array is a matrix of real numbers in the shape that is due, and is never rearranged.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.common.messages import some_of

Shape = tuple[int | None, int | None]  # None stands for any size

OLD_FLAGS = frozenset(["yes", "no", "on", "off"])  # flags in YAML 1.1, but text in 1.2
FLAG_LIKE = OLD_FLAGS | {"y", "n", "t", "f", "true", "false"}
ROUNDING = 1e-12  # of all predictors' effects on a response: a smaller effect is rounding error


class ContractError(ValueError):
    """Users' code has returned something that cannot be used."""


class Answer(NamedTuple):
    """What a user's function says of its fit."""

    coefs: Floats  # (p, q)
    intercept: Floats | None  # (q,)
    entries: dict[str, Any]  # all others


def false_flag(values: Sequence[Any], default: Any, unquoted: Collection[str]) -> str | None:
    """Return a parameter's value that is text, but was probably meant as true or false."""
    texts = [each for each in values if isinstance(each, str)]
    if isinstance(default, bool):
        return next((each for each in texts if each.lower() in FLAG_LIKE), None)
    if isinstance(default, str) or not all(each in unquoted for each in texts):
        return None
    return texts[0] if texts else None


def matrix(given: Any, name: str, shape: Shape = (None, None), has_gaps: bool = False) -> Floats:
    """Return a finite matrix. A vector serves only as one column, or as one row that is due."""
    values = _real(given.toarray() if sparse.issparse(given) else given, name)
    found = " × ".join(map(str, values.shape))
    if values.ndim <= 1:
        found = f"a vector of {values.size}" if values.ndim else "one number"
        values = values.reshape((1, -1) if shape[0] == 1 else (-1, 1))
    fits = all(due in (None, size) for due, size in zip(shape, values.shape, strict=False))
    if values.ndim != len(shape) or not fits or not values.size:
        due = " × ".join("any number" if size is None else str(size) for size in shape)
        needed = "a matrix" if shape == (None, None) else due
        raise ContractError(f"{name} is {found}, where {needed} is needed")
    if np.any(np.isinf(values) if has_gaps else ~np.isfinite(values)):
        raise ContractError(f"{name} has values that are not finite")
    return values


def number(given: Any) -> float | None:
    """Return one real number as a float, and anything else as None."""
    if isinstance(given, np.ndarray | np.generic):
        given = given.item() if given.size == 1 else None
    try:
        return None if isinstance(given, str | bytes) else float(given)
    except (TypeError, ValueError, OverflowError):
        return None


def intercept_of(given: Any, q: int) -> Floats:
    """Return an intercept for each response, from as many numbers or from one for all."""
    values = _real(given, "intercept").ravel()
    return matrix(values.repeat(q) if len(values) == 1 else values, "intercept", (q, 1))[:, 0]


def answer_of(given: Any, function: str, p: int, q: int) -> Answer:
    """Read a method's result: coefficients alone, or a dict with ``coef`` and any other entries."""
    entries, name = {"coef": given}, f"the result of {function}"
    if isinstance(given, Mapping):
        entries = {str(key): value for key, value in given.items()}
        if "coef" not in entries:
            raise ContractError(f"{name} has no entry coef, only {list(entries)}")
        name = f"the coef of {function}"
    for labels in getattr(entries["coef"], "axes", ()):
        check_order(labels, _by_their_numbers(labels), name)
    coefs, intercept = matrix(entries.pop("coef"), name, (p, q)), entries.pop("intercept", None)
    return Answer(coefs, None if intercept is None else intercept_of(intercept, q), entries)


def numbers_among(entries: Mapping[str, Any]) -> dict[str, float]:
    """Return the entries that can be columns: single numbers, named by one word."""
    found = {k: number(value) for k, value in entries.items() if re.fullmatch(r"[^\W\d][\w.]*", k)}
    return {name: value for name, value in found.items() if value is not None}


def check_order(labels: Iterable[Any], due: Iterable[Any], name: str) -> None:
    """Refuse labels that are the ones that are due, but in another order."""
    labels, due = list(labels), list(due)
    if labels != due and set(labels) == set(due):
        raise ContractError(
            f"{name} is labelled {some_of(labels)}. Put it in the order {some_of(due)}"
        )


def _by_their_numbers(labels: Iterable[Any]) -> list[Any]:
    """Sort labels such as 0, 1, 2 or V1, V2, V3. Any others are taken as they come."""
    parts = [re.fullmatch(r"(\D*)(\d+)", str(each)) for each in labels]
    if len({each and each[1] for each in parts}) > 1 or None in parts:
        return list(labels)
    return sorted(labels, key=lambda each: (len(str(each)), str(each)))


def without_rounding(coefs: Floats, X: Floats) -> Floats:
    """Zero the rows of (p, q) coefficients that hold only rounding error: they select nothing."""
    spreads = X.std(axis=0)
    effects = np.abs(coefs) * np.where(spreads > 0, spreads, 1.0)[:, None]
    is_selected = (effects > ROUNDING * effects.sum(axis=0)).any(axis=1)
    return np.asarray(coefs * is_selected[:, None])


def _real(given: Any, name: str) -> Floats:
    try:
        values = np.ma.asanyarray(given)
        if given is not None and values.dtype.kind in "biufO":
            return np.array(values.astype(float).filled(np.nan), order="C")
    except (TypeError, ValueError):
        pass
    raise ContractError(f"{name} must hold real numbers alone")
