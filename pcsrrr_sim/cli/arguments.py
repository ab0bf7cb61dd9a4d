"""The declared options, as a command's parser and its help need them."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

import typer
from typer.core import TyperCommand

from pcsrrr_sim.common.messages import InputError, option
from pcsrrr_sim.common.options import (
    READING_OPTIONS,
    FitOptions,
    Kind,
    Option,
    ReportOptions,
    Topic,
)
from pcsrrr_sim.models.parameters import MODEL_OPTIONS

Command = TypeVar("Command", bound=Callable[..., None])

FIT_OPTIONS = READING_OPTIONS | FitOptions.options() | MODEL_OPTIONS
_TYPES: dict[Kind, Any] = {  # any other kind is given as text
    Kind.FLAG: bool,
    Kind.COUNT: int,
    Kind.NUMBER: float,
    Kind.COLUMNS: list[str],
    **dict.fromkeys([Kind.LAYOUT, Kind.NAMES, Kind.RENAMINGS], list[str]),
}


def taking(options: Mapping[str, Option]) -> Callable[[Command], Command]:
    """Give a command these options. Its function receives them as further keywords."""

    def extend(command: Command) -> Command:
        *own, _ = inspect.signature(command).parameters.values()
        parameters = [*own, *(_parameter(name, each) for name, each in options.items())]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return extend


def with_numbers(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options with each list of numbers, such as ``0.1,1``, read from its text."""
    kinds = {Kind.COUNTS: int, Kind.NUMBERS: float}
    lists = {name: kinds[each.kind] for name, each in FIT_OPTIONS.items() if each.kind in kinds}
    return {**given, **{name: _numbers(name, given[name], kind) for name, kind in lists.items()}}


class Sectioned(TyperCommand):
    """A command whose help lists its options by their topic."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        declared = FIT_OPTIONS | ReportOptions.options()
        topics: dict[Any, str] = {name: each.topic for name, each in declared.items()}
        topics |= dict.fromkeys(
            ["x_file", "y_file", "folders", "out", "output", "figures"], "Files"
        )
        for title in ("Files", *Topic):
            listed = [p for p in self.get_params(ctx) if topics.get(p.name, Topic.OTHER) == title]
            if listed:
                with formatter.section(title):
                    formatter.write_dl([*filter(None, (p.get_help_record(ctx) for p in listed))])


def _parameter(name: str, declared: Option) -> inspect.Parameter:
    flag = f"--{name.replace('_', '-')}"
    if declared.default is True:
        flag += f"/--no-{flag[2:]}"
    metavar = declared.metavar or "|".join(declared.choices) or str(declared.kind) or None
    described = typer.Option(flag, *declared.aliases, metavar=metavar, help=declared.help)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None if declared.default == () else declared.default,
        annotation=Annotated[_TYPES.get(declared.kind, str) | None, described],
    )


def _numbers(name: str, text: str | None, kind: type) -> Any:
    if text is None or (name, text) == ("rank", "cv"):
        return text
    try:
        return [kind(part) for part in text.strip("[]").split(",")]
    except ValueError:
        wanted = "whole numbers" if kind is int else "numbers"
        if name == "rank":
            wanted = f"cv, or {wanted}"
        raise InputError(f"{option(name, text)}: expected {wanted} with commas between.") from None
