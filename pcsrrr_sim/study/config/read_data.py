"""A config's ``data`` section → random splits of real data."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pcsrrr_sim.errors import InputError
from pcsrrr_sim.readers.memberships import read_groups
from pcsrrr_sim.readers.roles import Roles, read_data
from pcsrrr_sim.readers.sources import Location
from pcsrrr_sim.study.config.document import Document
from pcsrrr_sim.study.config.schema import DataSection, parse
from pcsrrr_sim.study.designs.draw import Scenario
from pcsrrr_sim.study.designs.splits import RandomSplit
from pcsrrr_sim.study.identity import digest

_OPTION = re.compile(r"--(responses|predictors|covariates|folds-by|match|drop-incomplete)")
_TABLES = (
    ".csv",
    ".tsv",
    ".txt",
    ".gz",
    ".raw",
    ".xlsx",
    ".xlsm",
    ".gmt",
    ".rda",
    ".rdata",
    ".rds",
)


def read_splits(document: Document, folders: Sequence[Path]) -> list[Scenario]:
    section = parse(DataSection, document.data["data"], document, ("data",))
    x, y = (_locate(document, section, n, folders) if getattr(section, n) else None for n in "xy")
    assert x is not None
    lists = (section.responses, section.predictors, section.covariates)
    responses, predictors, covariates = ([str(entry) for entry in each or ()] for each in lists)
    rows = (section.folds_by, section.match, section.drop_incomplete)
    roles = Roles(responses, predictors, covariates, *rows)
    try:
        data = read_data(x, y, roles)
    except InputError as error:
        raise InputError(
            _OPTION.sub(lambda m: f"data.{m[1].replace('-', '_')}", str(error))
        ) from None
    groups = None
    if section.groups:
        groups = read_groups(_locate(document, section, "groups", folders), data.x.names("x"))
    X, Y, subjects = data.X, data.Y, data.subjects
    if max(section.n_train) >= len(X):
        cause = f"must leave some of the {len(X)} samples for testing"
        raise document.error(("data", "n_train"), cause)
    if subjects is not None and subjects.max() < 2:
        raise document.error(("data", "folds_by"), "must have at least three subjects")
    content = hashlib.sha256(X.tobytes() + Y.tobytes()).hexdigest()
    fingerprint = digest(content, X.shape, groups and list(groups.values()), section.scale_y)
    if data.unpenalized or subjects is not None:
        fingerprint = digest(
            fingerprint, data.unpenalized, subjects is not None and subjects.tolist()
        )
    rest = (section.scale_y, fingerprint, data.unpenalized, subjects)
    return [RandomSplit(X, Y, groups, n, *rest) for n in section.n_train]


def _locate(
    document: Document, section: DataSection, name: str, folders: Sequence[Path]
) -> Location:
    """Look beside the config and then in the working folder; for ``--set``, the other way."""
    text = getattr(section, name)
    location = Location.parse(text)
    if section.file and location.path.suffix.lower() not in _TABLES:
        name, location = "file", Location(Path(section.file).expanduser(), text)
    for folder in folders[::-1] if document.is_overridden(("data", name)) else folders:
        if (folder / location.path).exists():
            return replace(location, path=folder / location.path)
    advice = f"Put it there, or use --set data.{name}=PATH. {section.source or ''}".strip()
    raise document.error(("data", name), f"there is no file {location.path}. {advice}")
