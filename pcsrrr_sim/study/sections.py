"""The strict base of a config's sections, and the kinds of value that they hold."""

from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

T = TypeVar("T")


def as_list(value: Any) -> list[Any]:
    """Let a single value stand for a list of one."""
    return value if isinstance(value, list) else [value]


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Whole = Annotated[int, BeforeValidator(_whole), Field(ge=0, lt=2**63)]
Count = Annotated[Whole, Field(ge=1)]
OneOrMore = Annotated[list[T], BeforeValidator(as_list), Field(min_length=1)]


class Section(BaseModel):
    """The base of a config's sections, which take no unknown key and convert no type."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)
