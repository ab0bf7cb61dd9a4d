"""Options as the caller writes them: in a shell, in Python or in a config."""

import json
import os
import re
import shlex
import subprocess
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

SHELL, PYTHON = "shell", "python"  # any other caller is a section of a config, such as "data"

_caller: ContextVar[str] = ContextVar("caller", default=PYTHON)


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
