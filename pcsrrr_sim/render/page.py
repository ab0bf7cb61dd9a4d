"""One self-contained HTML page of tables and pictures."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from pcsrrr_sim.render.figures.spec import FigureSpec, Picture
from pcsrrr_sim.render.table import Table
from pcsrrr_sim.version import __version__

Item = Table | FigureSpec | str


class Caution(str):
    """A paragraph that is set off as a warning."""


@dataclass(frozen=True)
class Part:
    """A heading that can be folded, with the tables, figures and paragraphs under it."""

    title: str
    items: Sequence[Item]
    folded: bool = False


@dataclass(frozen=True)
class Chapter:
    """The parts of a page that belong to one study or one fit."""

    title: str
    parts: Sequence[Part]


def html(title: str, sections: Sequence[Chapter], pictures: Sequence[Picture]) -> str:
    """Return a page that stands alone, with its pictures embedded."""
    drawn = {picture.name: picture for picture in pictures}
    page = _template("page.html")
    return page.render(title=title, sections=sections, drawn=drawn, version=__version__) + "\n"


def fragment(lines: Sequence[str], tables: Sequence[Table]) -> str:
    """Return sentences and tables for a notebook, whose own style they take."""
    return _template("fragment.html").render(lines=lines, tables=tables)


def _template(name: str) -> Template:
    environment = Environment(
        loader=PackageLoader("pcsrrr_sim.render"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.tests["table"] = lambda item: isinstance(item, Table)
    environment.tests["caution"] = lambda item: isinstance(item, Caution)
    return environment.get_template(name)


def specs_in(sections: Sequence[Chapter]) -> list[FigureSpec]:
    """Return the figures that a page needs, in the order in which they appear."""
    items = [item for section in sections for part in section.parts for item in part.items]
    return [item for item in items if isinstance(item, FigureSpec)]
