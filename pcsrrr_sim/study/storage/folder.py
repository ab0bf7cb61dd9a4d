"""Reading a study's folder, from its text files alone."""

import codecs
import io
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NotRequired, TypedDict, cast

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field, ValidationError

from pcsrrr_sim.common.messages import InputError, NewerFormatError, command_line
from pcsrrr_sim.common.text import decode, read_bytes, read_json, unguard
from pcsrrr_sim.study.metrics import METRICS, Metric
from pcsrrr_sim.study.records import WARNING, WITH_INTERCEPT, Values, as_text, describe, hash_of
from pcsrrr_sim.study.storage.places import PLACES, published

FOLDER_FORMAT = 1
MANIFEST, REPLICATES = "manifest.json", "replicates.csv"
INPUTS = "inputs"  # the folder in which the user's code is kept as it ran, by its hash
TEXT_FILES = (REPLICATES, "table.md", "table.tex", MANIFEST)

_NUMBER_COLUMNS = ("lam", "theta", "alpha", "rank", "seconds", "kkt", "selected")
_TEXT_COLUMNS = ("method", "status", "edge", "tuned", "message")


class OwnMetric(TypedDict):
    """A user's metric, as a manifest describes it."""

    key: str
    heading: str
    better: int


class Provenance(TypedDict):
    """When a run began, with which versions, and on what machine."""

    started: str
    versions: dict[str, str]
    machine: dict[str, Any]
    workers: str
    python_packages: NotRequired[dict[str, str]]  # that users' code imports
    r_packages: NotRequired[dict[str, str]]
    fits: NotRequired[int]  # in a manifest: how many of its rows come from this run


class Manifest(TypedDict):
    """The content of ``manifest.json``."""

    format_version: int
    name: str
    config: dict[str, Any]  # with overrides and defaults
    config_file: NotRequired[str]  # its name
    folders: list[str]  # where its plug-ins and data are, as seen from the study's folder
    metrics: list[str]
    own_metrics: dict[str, OwnMetric]
    methods: dict[str, dict[str, Any]]  # by label: the settings, and the key or each scenario's
    scenarios: dict[str, Values]  # by the key of each condition
    source: str  # the fingerprint of the generator or the data
    data_size: dict[str, int] | None  # of real data
    inputs: NotRequired[dict[str, dict[str, Any]]]  # the hash of each of the user's files
    generator_description: NotRequired[str]  # if the generator is the user's: its docstring
    reported: NotRequired[list[str]]  # the columns of numbers that users' methods have returned
    shard: NotRequired[list[int]]
    runs: NotRequired[list[Provenance]]


class _Config(BaseModel):
    seed: int
    replicates: int
    report: dict[str, Any]


class _Needed(BaseModel):
    """What the manifest of any release has."""

    format_version: int
    name: str
    config: _Config
    folders: list[str]
    metrics: list[str]
    methods: dict[str, dict[str, Any]] = Field(min_length=1)
    scenarios: dict[str, Values] = Field(min_length=1)
    source: str
    runs: list[dict[str, Any]]


@dataclass(frozen=True)
class Results:
    """A finished or interrupted study. Scenario values are text, as the config spells them."""

    folder: Path
    manifest: Manifest
    frame: pd.DataFrame

    @property
    def name(self) -> str:
        return str(self.manifest["name"])

    @property
    def title(self) -> str:
        return str(self.manifest["config"]["report"]["title"] or self.name)

    @property
    def is_fitted_to_paper(self) -> bool:
        return bool(self.manifest["config"]["report"].get("fitted_to_tables"))

    @property
    def is_real_data(self) -> bool:
        return "mspe" in self.manifest["metrics"]

    @property
    def is_papers_design(self) -> bool:
        return bool(self.manifest["source"] == "paper")

    @property
    def methods(self) -> list[str]:
        return list(self.manifest["methods"])

    def oracles(self, scenario: str) -> list[str]:
        """Return the methods that are told which predictors are active, and so do not compete."""
        return [
            label
            for label, each in self.manifest["methods"].items()
            if each.get("model") == "oracle" or scenario in each.get("oracle_in", ())
        ]

    @cached_property
    def changed_files(self) -> list[str]:
        """The names of the user's code and its files that are no longer as they ran."""
        changed = []
        for name, stored in self.manifest.get("inputs", {}).items():
            path = self.folder / next(iter(self.manifest["folders"]), "") / Path(name).expanduser()
            if not stored["is_data"] and path.is_file() and stored["hash"] not in _hashes(path):
                changed.append(path.name)
        return changed

    @cached_property
    def metrics(self) -> dict[str, Metric]:
        """The metrics that a report can show, the user's own included."""
        own = {
            name: Metric(each["heading"], each["better"], "as the study's own function defines it")
            for name, each in self.manifest["own_metrics"].items()
        }
        reported = {
            name: Metric(name, 0, "as the method reports it")
            for name in self.manifest.get("reported", ())
        }
        return {k: each for k, each in (METRICS | own | reported).items() if k not in self.factors}

    @cached_property
    def warned(self) -> pd.DataFrame:
        has_column = WARNING in self.frame and WARNING not in self.factors
        return self.frame[self.frame[WARNING] != ""] if has_column else self.frame[:0]

    @cached_property
    def scenarios(self) -> list[dict[str, str]]:
        values = self.manifest["scenarios"].values()
        return [{column: as_text(value) for column, value in each.items()} for each in values]

    @property
    def factors(self) -> list[str]:
        """The columns that describe a scenario."""
        return list(next(iter(self.manifest["scenarios"].values())))

    @property
    def varying(self) -> list[str]:
        scenarios = self.scenarios
        return [name for name in self.factors if len({each[name] for each in scenarios}) > 1]

    @property
    def inputs(self) -> list[Path]:
        """Each place at which its config, its code or its data may be."""
        return inputs_of(self.manifest, self.folder)

    @property
    def troubles(self) -> pd.DataFrame:
        return self.frame[self.frame["status"] != "ok"]

    def replay_command(self, row: Any, folder: str) -> str:
        """Return the command that refits one row of ``frame``."""
        words = ["pcsrrr-sim", "replay", folder]
        if self.factors:
            words += ["--scenario", describe({name: row[name] for name in self.factors})]
        return command_line(
            [*words, "--replicate", str(row["replicate"]), f"--method={row['method']}"]
        )


def inputs_of(manifest: Manifest, folder: Path) -> list[Path]:
    """Return each place at which a study's config, its code or its data may be."""
    names = [manifest.get("config_file", ""), *manifest.get("inputs", ())]
    homes = [*(folder / each for each in manifest["folders"]), Path()]
    return [home / Path(name).expanduser() for home in homes for name in names]


def key_in(entry: dict[str, Any], scenario: str) -> str:
    """Return the key of a manifest's method in one scenario."""
    return str(entry["keys"][scenario] if "keys" in entry else entry["key"])


def knows_edges(entry: dict[str, Any], status: str, tuned: str | None) -> bool:
    """Say whether a fit's blank ``edge`` means none. A user's method may have a grid of its own."""
    return status != "failed" and ("estimator" not in entry or bool(tuned))


def studies_in(folder: Path) -> list[Results]:
    """Read a folder as a study or, if it is none, as a folder of studies."""
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder. `pcsrrr-sim run` makes one.")
    found = [folder] if (folder / MANIFEST).exists() else _holding(folder, f"*/{MANIFEST}")
    if not found:
        hint = "`pcsrrr-sim run CONFIG` makes one, or finishes one that was killed."
        deeper = _holding(folder, f"*/*/{MANIFEST}")
        if deeper:
            hint += f" There are studies in {deeper[0].parent}."
        if deeper and deeper[0].name.startswith("shard-"):
            hint += " Join shards with `pcsrrr-sim merge`."
        raise InputError(f"{folder}: has no study with a {MANIFEST}. {hint}")
    return list(map(read_results, found))


def read_manifest(folder: Path) -> Manifest:
    """Read a study folder's manifest.json, and check its format."""
    path = folder / MANIFEST
    manifest = read_json(path)
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if isinstance(version, int) and version > FOLDER_FORMAT:
        raise NewerFormatError(path, version)
    try:
        _Needed.model_validate(manifest)
    except ValidationError as error:
        key = ".".join(map(str, error.errors()[0]["loc"])) or "content"
        raise InputError(f"{path}: is not the manifest of a study: its {key} is wrong.") from None
    private = read_json(folder / PLACES) if (folder / PLACES).exists() else {}
    if private and published(manifest | private)[0] == manifest:  # and not of another manifest
        manifest |= private
    return cast(Manifest, _with_later_keys(manifest))


def read_results(folder: Path) -> Results:
    """Read a study folder's manifest.json and replicates.csv. The store is not needed."""
    path = folder / REPLICATES
    return results_of(folder, read_manifest(folder), decode(read_bytes(path), path))


def results_of(folder: Path, manifest: Manifest, rows: str) -> Results:
    """Read the text of a study's replicates.csv."""
    path = folder / REPLICATES
    factors = list(next(iter(manifest["scenarios"].values())))
    repair = "Run the study again to write it afresh."
    try:
        frame = pd.read_csv(io.StringIO(rows), dtype=str, keep_default_na=False)
        for column in (*manifest["metrics"], *manifest.get("reported", ()), *_NUMBER_COLUMNS):
            frame[column] = pd.to_numeric(frame[column].replace(["", "nan"], None)).astype(float)
        frame["replicate"] = frame["replicate"].astype(int)
        for column in {*factors, *_TEXT_COLUMNS, *frame.columns.intersection([WARNING])}:
            frame[column] = frame[column].fillna("").map(unguard).astype(object)
    except KeyError as error:
        raise InputError(f"{path}, line 1: the column {error} is missing. {repair}") from None
    except ValueError as error:
        raise InputError(f"{path}: is damaged ({str(error).strip()}). {repair}") from None
    results = Results(folder, manifest, frame)
    known = {tuple(each.values()) for each in results.scenarios}
    foreign = ~frame["method"].isin(results.methods) | (frame["status"] == "")
    foreign |= frame.duplicated([*factors, "replicate", "method"])
    if factors:
        foreign |= ~pd.MultiIndex.from_frame(frame[factors]).isin(known)
    if foreign.any():
        line = foreign.argmax() + 2
        raise InputError(f"{path}, line {line}: does not fit the {MANIFEST} beside it. {repair}")
    _add_later_columns(frame, manifest, factors)
    return results


def _add_later_columns(frame: pd.DataFrame, manifest: Manifest, factors: list[str]) -> None:
    """Give the rows of an earlier release the columns that this one writes."""
    is_moved = frame["selected"].isna() & frame.get("mse_y", frame["selected"]).notna()
    if is_moved.any():  # a non-linear method's prediction error stood for MSE_Y
        for old, new in WITH_INTERCEPT.items():
            if new not in frame:
                frame[new] = frame[old].where(is_moved)
            frame[old] = frame[old].mask(is_moved)
        if "relative_error" in frame and "relative_error" not in manifest["own_metrics"]:
            frame["relative_error"] = frame["relative_error"].mask(is_moved)
    if "at_edge" not in frame:
        fits = frame[["method", "status", "tuned"]].itertuples(index=False)
        is_known = [knows_edges(manifest["methods"][label], *rest) for label, *rest in fits]
        frame["at_edge"] = (frame["edge"] != "").astype(float).where(np.array(is_known, bool))
    elif "at_edge" not in factors:
        frame["at_edge"] = pd.to_numeric(frame["at_edge"].replace("", None), "coerce")


def _hashes(path: Path) -> set[str]:
    """Hash a file as it is, and as code is read: with plain line ends and no byte-order mark."""
    content = read_bytes(path)
    forms = [content, content.replace(b"\r\n", b"\n").removeprefix(codecs.BOM_UTF8)]
    if path.suffix.lower() == ".r":
        forms.append(decode(content, path).encode())
    return set(map(hash_of, forms))


def _holding(folder: Path, pattern: str) -> list[Path]:
    return sorted(path.parent for path in folder.glob(pattern))


def _with_later_keys(manifest: dict[str, Any]) -> dict[str, Any]:
    """Give a manifest the keys that later releases always write."""
    later: dict[str, Any] = {"own_metrics": {}, "data_size": None}
    sections = [manifest["config"].get(key) for key in ("data", "design")]
    blocks = [b for each in sections for b in (each if isinstance(each, list) else [each or {}])]
    tables = [str(b.get(k)) for b in blocks for k in ("file", "x", "y", "samples", "groups")]
    for name, each in manifest.get("inputs", {}).items():  # 0.5.0 took data in `files` for code
        each["is_data"] |= any(Path(name).name in table for table in tables)
    return later | manifest
