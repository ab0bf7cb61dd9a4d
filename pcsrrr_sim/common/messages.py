"""What is said to the user: errors, warnings and notes, with options spelt as the caller would.

In Python a warning is an ``InputWarning``, and a note is shown only on a fit's page. The command
line prints both. Neither goes through ``logging``, whose settings belong to the caller.
"""

import json
import os
import re
import shlex
import subprocess
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from typing import NamedTuple

RESUME = "Finished replicates are kept, and the same command goes on from there."
SHELL, PYTHON = "shell", "python"  # any other caller is a section of a config, such as "data"

_caller: ContextVar[str] = ContextVar("caller", default=PYTHON)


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


@contextmanager
def called_from(caller: str) -> Iterator[None]:
    """Spell options for this caller in the messages of this context."""
    token = _caller.set(caller)
    try:
        yield
    finally:
        _caller.reset(token)


def caller() -> str:
    """Return who has called: the shell, Python, or a section of a config."""
    return _caller.get()


def option(name: str, value: object = None) -> str:
    """Spell an option, alone or with a value: ``--impute mean``, or ``impute="mean"``.

    A flag's value is True or False. A layout's is a mapping of its settings.
    """
    if caller() == SHELL:
        return command_line(_words(f"--{name.replace('_', '-')}", value))
    written = "" if value is None else json.dumps(value, ensure_ascii=False, default=str)
    if caller() == PYTHON:
        return f"{name}={value if isinstance(value, bool) else written}"
    return f"{caller()}.{name}: {written}".removesuffix(": ").removeprefix(".")


def options(values: Mapping[str, object]) -> str:
    """Spell several options, with their values."""
    separator = " " if caller() == SHELL else ", "
    return separator.join(option(name, value) for name, value in values.items())


def command_line(words: Iterable[str]) -> str:
    """Join words with the quoting that this system's shell needs."""
    return " ".join(map(_for_windows if os.name == "nt" else shlex.quote, words))


def _for_windows(word: str) -> str:
    """Quote a word. Both cmd and PowerShell take a comma, & or | only within double quotes."""
    quoted = subprocess.list2cmdline([word])
    return quoted if re.fullmatch(r'[\w./\\:=+-]+|".*"', quoted) else f'"{quoted}"'


def _words(flag: str, value: object) -> list[str]:
    if value is None or value is True:
        return [flag]
    if value is False:
        return [f"--no-{flag.removeprefix('--')}"]
    if isinstance(value, Mapping):
        return [word for key, text in value.items() for word in (flag, f"{key}={text}")]
    return [f"{flag}={value}"] if str(value).startswith("-") else [flag, str(value)]
