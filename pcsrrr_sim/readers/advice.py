"""Refusals, and their advice. An option is advised only once it has been seen to read the files."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from pcsrrr_sim.common.messages import InputError, collected, options

Changes = Mapping[str, Any]  # options with their values; a layout's value is its settings

MOST_FAULTS = 4  # that one piece of advice mends, one after another


class Remedy(NamedTuple):
    """Options that may mend a refusal, and when they are the right ones."""

    condition: str  # such as "If it is a note"
    changes: Changes
    is_last_resort: bool = False  # it loses data or a check, so it is offered only if others fail


class Refusal(InputError):
    """The message has the place and the cause. :func:`advising` adds the remedies that work."""

    def __init__(self, cause: str, *remedies: Remedy) -> None:
        super().__init__(cause)
        self.remedies = remedies


class Mispaired(Refusal):
    """Rows do not pair up. Its remedies are guesses, and one that leads to this again was wrong."""


@contextmanager
def advising(read: Callable[[Sequence[Changes]], object]) -> Iterator[None]:
    """Add advice to a refusal. ``read`` reads the files again, with some changes applied."""
    try:
        yield
    except Refusal as refusal:
        with collected(show=False):
            found = _working(refusal, read, [])
        advice = [f"{condition}, say {options(_merged(steps))}." for condition, steps in found]
        raise InputError(" ".join([str(refusal), *advice])) from None


def _working(
    refusal: Refusal, read: Callable[[Sequence[Changes]], object], before: list[Changes]
) -> list[tuple[str, list[Changes]]]:
    """Return the remedies that work, with those of any later faults, in the fewest steps."""
    found: list[tuple[str, list[Changes]]] = []
    last_resorts = [each for each in refusal.remedies if each.is_last_resort]
    for remedy in [each for each in refusal.remedies if not each.is_last_resort] + last_resorts:
        if found and (before or remedy in last_resorts[:1]):
            break
        steps = [*before, remedy.changes]
        try:
            read(steps)
        except Refusal as later:
            was_wrong = isinstance(later, Mispaired) and isinstance(refusal, Mispaired)
            if not was_wrong and str(later) != str(refusal) and len(steps) < MOST_FAULTS:
                for condition, longer in _working(later, read, steps):
                    both = f"{remedy.condition}, and {condition[0].lower()}{condition[1:]}"
                    found.append((both, longer))
        except InputError:
            continue
        else:
            found.append((remedy.condition, steps))
    if not before and not isinstance(refusal, Mispaired):  # each has a meaning of its own
        return found
    fewest = min((len(steps) for _, steps in found), default=0)
    return [(condition, steps) for condition, steps in found if len(steps) == fewest]


def _merged(steps: Sequence[Changes]) -> Changes:
    merged: dict[str, Any] = {}
    for changes in steps:
        for name, value in changes.items():
            merged[name] = merged.get(name, {}) | value if isinstance(value, Mapping) else value
    return merged
