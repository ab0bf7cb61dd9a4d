"""Errors that the command line shows as a message, and the phrases that messages share."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

RESUME = "Finished replicates are kept, and the same command goes on from there."


class InputError(Exception):
    """A file or an option is wrong. The message names the file, the place and the cause."""


class StudyError(InputError):
    """A fit has shown that the study itself is wrong. It stops the run, and is not recorded."""


class InputWarning(UserWarning):
    """The data can be used, but something about them or the result needs a look."""


class NewerFormatError(InputError):
    """A stored file has a format that only a later release can read."""

    def __init__(self, path: object, version: int) -> None:
        super().__init__(
            f"{path}: has format {version}, from a later pcsrrr-sim. Upgrade to read it."
        )


class RunError(Exception):
    """A run stopped for a reason outside its input. What was finished is kept."""


def nearest(word: object, choices: Iterable[str], likeness: float = 0.6) -> str | None:
    """Return the choice of which a word may be a misspelling, if there is one."""
    by_lower = {choice.lower(): choice for choice in choices}
    return next(
        (by_lower[each] for each in get_close_matches(str(word).lower(), by_lower, 1, likeness)),
        None,
    )


def suggest(word: object, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest choice, or else all of them."""
    known = list({choice.lower(): choice for choice in choices}.values())
    near = nearest(word, known)
    return f"Choose from: {', '.join(known)}." if near is None else f"Did you mean {near!r}?"


def first_of(names: Sequence[str], most: int) -> str:
    """List the first few names, and count the rest."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def some_of(items: Iterable[object], most: int = 5) -> str:
    """List the first few items, with quotation marks around text, and count the rest."""
    return first_of([repr(item) for item in items], most)


def plural(count: int, noun: str) -> str:
    """Write a count with its noun, as in "1 fit" and "1,200 fits"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(items: Iterable[str], word: str = "and") -> str:
    """Join items as a sentence does: "a, b and c"."""
    *others, last = list(items) or [""]
    return f"{', '.join(others)} {word} {last}" if others else last
