"""The names of predictors and responses, where there is little room."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from os.path import commonprefix

from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.common.arrays import Ints
from pcsrrr_sim.common.messages import first_of

IN_A_SENTENCE = 40  # characters of a name


def names_of(analysis: Analysis, predictors: Ints, most: int, length: int = IN_A_SENTENCE) -> str:
    """List some predictors, with no quotation marks."""
    names = distinct(analysis.predictors, length)
    return first_of([names[j] for j in predictors], most)


def distinct(names: Sequence[str], most: int) -> tuple[str, ...]:
    """Shorten names to so many characters, keeping the part in which they differ."""
    return _distinct(tuple(names), most)


@lru_cache(8)
def _distinct(names: tuple[str, ...], most: int) -> tuple[str, ...]:
    """Keep a name's start or, if others share that, its end. Failing that, give its position."""
    starts = Counter(name[: most // 2] for name in names)
    short = [_cut(name, most, keeps_end=starts[name[: most // 2]] > 1) for name in names]
    alike: dict[str, list[int]] = {}
    for j, name in enumerate(short):
        alike.setdefault(name, []).append(j)
    for group in (each for each in alike.values() if len(each) > 1):
        shared_end = len(commonprefix([names[j][::-1] for j in group]))  # noqa: RUF071 (no paths)
        for j in (each for each in group if len(names[each]) > most):
            short[j] = _cut(names[j][: len(names[j]) - shared_end] + "…", most, keeps_end=True)
    counts = Counter(short)
    for j, name in enumerate(short):
        if counts[name] > 1 and len(names[j]) > most:
            mark = f" #{j + 1}"
            short[j] = _cut(name, most - len(mark), keeps_end=True) + mark
    return tuple(short)


def _cut(name: str, most: int, keeps_end: bool) -> str:
    """Cut a name's end off, or its start. That cut moves on to a break between words near by."""
    if len(name) <= most:
        return name
    if not keeps_end:
        return f"{name[: most - 1]}…"
    return "…" + re.sub(rf"^\w{{0,{most // 3}}}[;|/ ]", "", name[1 - most :])
