"""What is said to the user along the way: notes of what was done, and warnings.

In Python a warning is an ``InputWarning``, and a note is shown only on a fit's page. The command
line prints both. Neither goes through ``logging``, whose settings belong to the caller.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from pcsrrr_sim.errors import InputWarning


class Note(NamedTuple):
    """One thing that was said."""

    text: str
    is_warning: bool = False


def note(text: str) -> None:
    """Tell the user what was done, or how something was read."""
    _tell(Note(text))


def warn(text: str) -> None:
    """Tell the user of something that needs a look."""
    _tell(Note(text, is_warning=True))


@contextmanager
def collected(show: bool = True) -> Iterator[list[Note]]:
    """Yield a list that gains all that this thread says. Unless ``show``, it goes nowhere else."""
    notes: list[Note] = []
    outer = _listener.get()

    def listen(said: Note) -> None:
        notes.append(said)
        if show:
            outer(said)

    token = _listener.set(listen)
    try:
        yield notes
    finally:
        _listener.reset(token)


@contextmanager
def shown_by(show: Callable[[Note], None]) -> Iterator[None]:
    """Have a function show what any thread says, in place of Python's warnings."""
    _displays.append(show)
    try:
        yield
    finally:
        _displays.pop()


def _tell(said: Note) -> None:
    _listener.get()(said)


def _show(said: Note) -> None:
    _displays[-1](said)


def _as_python_warning(said: Note) -> None:
    if said.is_warning:
        warnings.warn_explicit(said.text, InputWarning, "pcsrrr_sim", 0)


_displays: list[Callable[[Note], None]] = [_as_python_warning]
_listener: ContextVar[Callable[[Note], None]] = ContextVar("listener", default=_show)
