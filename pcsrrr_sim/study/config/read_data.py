"""A config's ``data`` section → random splits of real data."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pcsrrr_sim.common.messages import InputError, called_from
from pcsrrr_sim.common.options import Roles
from pcsrrr_sim.readers.groups import read_groups
from pcsrrr_sim.readers.settings import Layout, entries
from pcsrrr_sim.readers.sources import Location
from pcsrrr_sim.readers.tables import Files, codes_of, read_data, read_predictors_alone
from pcsrrr_sim.study.config.document import Document, Key
from pcsrrr_sim.study.config.schema import DataSection, parse
from pcsrrr_sim.study.designs.built_in import Planted, Predictors
from pcsrrr_sim.study.designs.draw import Scenario
from pcsrrr_sim.study.designs.users import RandomSplit
from pcsrrr_sim.study.plugins.plugin import Input
from pcsrrr_sim.study.records import digest

_TABLES = re.compile(r"\.(csv|tsv|txt|gz|raw|xls[xm]?|gmt|rda|rdata|rds|dta|sav|parquet)", re.I)
_LEAST_SUBJECTS = 3  # two to tune on, and one to test


def read_splits(document: Document, folders: Sequence[Path]) -> list[Scenario]:
    """Read the files that a `data:` section names, and return their scenarios."""
    section = parse(DataSection, document.data["data"], document, ("data",))
    x = _locate(document, section, "x", folders)
    y = _locate(document, section, "y", folders) if section.y else None
    samples = _locate(document, section, "samples", folders) if section.samples else None
    key = section.id and ",".join(entries(section.id))
    # As it was written: the section makes a list of a text, which would then not be split.
    codes = codes_of(document.data["data"].get("missing_codes"))
    with called_from("data"):
        data = read_data(Files(x, y, samples, key, codes), Roles.of(dict(section)))
    groups = None
    if section.groups:
        groups = read_groups(_locate(document, section, "groups", folders), data.x.names("x"))
    X, Y, subjects = data.X, data.Y, data.subjects
    if max(section.n_train) >= len(X):
        cause = f"must leave some of the {len(X)} samples for testing"
        raise document.error(("data", "n_train"), cause)
    if subjects is not None and subjects.max() + 1 < _LEAST_SUBJECTS:
        raise document.error(("data", "folds_by"), "must have at least three subjects")
    content = hashlib.sha256(X.tobytes() + Y.tobytes()).hexdigest()
    fingerprint = digest(content, X.shape, groups and list(groups.values()), section.scale_y)
    if data.unpenalized or subjects is not None:
        fingerprint = digest(
            fingerprint, data.unpenalized, subjects is not None and subjects.tolist()
        )
    return [
        RandomSplit(X, Y, groups, n, section.scale_y, fingerprint, data.unpenalized, subjects)
        for n in section.n_train
    ]


def _with_layout(location: Location, settings: Any, document: Document, key: Key) -> Location:
    option = f"{key[0]}.{key[-1]}"
    try:
        return replace(location, layout=Layout.parse(settings, option), option=str(key[-1]))
    except InputError as error:
        raise document.error(key, str(error).removeprefix(option).lstrip(": ")) from None


def _locate(
    document: Document, section: DataSection, name: str, folders: Sequence[Path]
) -> Location:
    text = getattr(section, name)
    location = Location.parse(text)
    layout_key = f"{name}_layout"
    if section.file and not _TABLES.fullmatch(location.path.suffix):
        name, location = "file", Location(Path(section.file).expanduser(), text)
    location = _with_layout(
        location, getattr(section, layout_key, {}), document, ("data", layout_key)
    )
    return _found(document, ("data", name), location, folders, section.source or "")


def _found(
    document: Document, key: Key, location: Location, folders: Sequence[Path], source: str = ""
) -> Location:
    """Look beside the config and then in the working folder; for ``--set``, the other way."""
    for folder in folders[::-1] if document.is_overridden(key) else folders:
        if (folder / location.path).exists():
            if (folder / location.path).is_file():
                document.inputs[location.path.as_posix()] = Input.of_data(folder / location.path)
            return replace(location, path=folder / location.path)
    advice = f"Put it there, or use --set {key[0]}.{key[-1]}=PATH. {source}".strip()
    raise document.error(key, f"there is no file {location.path}. {advice}")


def read_predictors(
    document: Document, key: Key, design: Planted, folders: Sequence[Path]
) -> Predictors:
    """Read the real X of a planted design."""
    location = _with_layout(Location.parse(design.x), design.x_layout, document, (*key, "x_layout"))
    with called_from("design"):
        location = _found(document, (*key, "x"), location, folders)
        x = read_predictors_alone(location, [design.predictors] if design.predictors else [])
    X, groups = np.ascontiguousarray(x.values), None
    fingerprint = f"planted {digest(hashlib.sha256(X.tobytes()).hexdigest(), X.shape)}"
    if design.groups:
        file = _found(document, (*key, "groups"), Location.parse(design.groups), folders)
        groups = read_groups(file, x.names("x"))
        fingerprint += f"+{digest(list(groups.values()))}"  # which leaves the draws as they are
    spread = np.where(np.ptp(X, axis=0) > 0, X.std(axis=0), np.inf)
    return Predictors(X, (X - X.mean(axis=0)) / spread, groups, fingerprint)
