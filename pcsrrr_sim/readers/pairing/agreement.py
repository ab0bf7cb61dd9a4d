"""Two checks that catch a wrong pairing or a wrong role, however it came about."""

from collections.abc import Collection

import numpy as np

from pcsrrr_sim.common.arrays import Bools, Floats
from pcsrrr_sim.common.messages import some_of, warn
from pcsrrr_sim.readers.advice import Mispaired, Refusal, Remedy
from pcsrrr_sim.readers.cells import is_missing
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.pairing.matching import keys

SAME = 1 - 1e-10  # the correlation of a column with itself in another unit, or in single precision
LEAST_ROWS = 8  # in fewer, two columns may be alike by chance
FIRST_ROWS = 50  # which rule out nearly every predictor at little cost


def check_shared_columns(x: Matrix, y: Matrix, stated_apart: Collection[str]) -> None:
    """Refuse a column that is in both tables but differs, now that their rows are paired.

    A name alone does not make two columns one: a gene has an expression and a copy number. They
    are taken for one if they mostly hold the same values, unless the user has stated them apart.
    """
    theirs, namesakes = y.by_name(), []
    for key, (left, j) in x.by_name().items():
        if key not in theirs or (x.is_key(key) and y.is_key(key)):
            continue
        (right, k), name = theirs[key], left.names("")[j]
        if j in left.aside or k in right.aside or name in stated_apart:
            continue
        own, other, known = _comparable(left, j, right, k)
        differing = np.flatnonzero(known & (own != other))
        if not len(differing):
            continue
        if np.isin(own[known], other).mean() + np.isin(other[known], own).mean() <= 1:
            namesakes.append(name)
            continue
        i = int(differing[0])
        apart = {"predictors": "*", "responses": "*"}
        raise Mispaired(
            f"The column {name!r} is in both files, and differs in {len(differing)} of {len(own)} "
            f"paired rows. {left.place(i, j)} has {left.labels(j)[i]!r}, but {right.place(i, k)} "
            f"has {right.labels(k)[i]!r}. The rows may be wrongly paired.",
            *keys(x, y),
            Remedy("If you know that they are two variables with one name", apart, True),
            y.ignoring(
                f"If you know that the pairing is right, and {y.source} wrong", [name]
            )._replace(is_last_resort=True),
        )
    if namesakes:
        warn(
            f"{x.source} and {y.source} both have the column {some_of(namesakes)}, with other "
            "values. They are taken for different variables."
        )


def check_no_response_is_a_predictor(x: Matrix, y: Matrix, files: tuple[Matrix, Matrix]) -> None:
    """Compare the values, whatever the names and the units are."""
    pairs = [(j, k) for k in range(y.width) for j in _copies(x.values, y.values[:, k])]
    if not pairs:
        return
    predictors = list(dict.fromkeys(x.names("x")[j] for j, _ in pairs))
    responses = list(dict.fromkeys(y.names("y")[k] for _, k in pairs))
    raise Refusal(
        f"{y.source}: the response {some_of(responses)} would predict itself, as it is also the "
        f"column {some_of(predictors)} of {x.source}.",
        *(keys(*files) if files[0] is not files[1] and predictors == responses else ()),
        files[0].ignoring("If it is a response", predictors),
        files[1].ignoring("If it is no response", responses),
    )


def _comparable(
    left: Matrix, j: int, right: Matrix, k: int
) -> tuple[np.ndarray, np.ndarray, Bools]:
    """Return two columns as numbers if both are, or else as text, and where both have a value."""
    own, other = left.values[:, j], right.values[:, k]
    if not (left.holds_words(j) or right.holds_words(k)):
        return own, other, ~np.isnan(own) & ~np.isnan(other)
    first, second = np.char.lower(left.labels(j)), np.char.lower(right.labels(k))
    known = [not (is_missing(a) or is_missing(b)) for a, b in zip(first, second, strict=True)]
    return first, second, np.array(known)


def _copies(X: Floats, response: Floats) -> list[int]:
    rows = np.flatnonzero(~np.isnan(response))
    first = rows[:FIRST_ROWS]
    if len(rows) < LEAST_ROWS:
        return []
    left = np.flatnonzero(~(_correlations(X[first], response[first]) < SAME))
    is_copy = _correlations(X[np.ix_(rows, left)], response[rows]) >= SAME
    return list(left[is_copy].tolist())


def _correlations(X: Floats, y: Floats) -> Floats:
    """Return their sizes, over the rows that each column has. NaN where there is no telling."""
    known = ~np.isnan(X)
    count = known.sum(axis=0)
    with np.errstate(all="ignore"):
        x = np.where(known, X - np.nansum(X, axis=0) / count, 0.0)
        z = np.where(known, y[:, None] - y @ known / count, 0.0)
        sizes = np.abs((x * z).sum(axis=0)) / np.linalg.norm(x, axis=0) / np.linalg.norm(z, axis=0)
    varies = (np.ptp(y) > 0) & (np.fmax.reduce(X, axis=0) > np.fmin.reduce(X, axis=0))
    return np.where(varies & (count >= LEAST_ROWS), sizes, np.nan)
