"""A study's folder while it is open for writing: its store, and the text files made from that."""

import csv
import io
import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from pcsrrr_sim.common.messages import InputError, NewerFormatError, listed, note, warn
from pcsrrr_sim.common.text import guard
from pcsrrr_sim.common.writing import (
    can_be_made_again,
    make_folder,
    set_aside,
    write_file,
    write_results,
)
from pcsrrr_sim.study.metrics import METRICS
from pcsrrr_sim.study.records import (
    FIT_COLUMNS,
    LEADING_METRICS,
    RESERVED,
    WARNING,
    Record,
    Values,
    as_text,
    hash_of,
    scenario_of,
)
from pcsrrr_sim.study.sections import as_list
from pcsrrr_sim.study.storage.folder import (
    INPUTS,
    MANIFEST,
    REPLICATES,
    TEXT_FILES,
    Manifest,
    Results,
    key_in,
    knows_edges,
    read_manifest,
    read_results,
    results_of,
)
from pcsrrr_sim.study.storage.manifest import replicates_by_condition
from pcsrrr_sim.study.storage.places import PLACES, published
from pcsrrr_sim.study.storage.store import Store, copy_of_store, open_store

Tables = Callable[[Results], Mapping[str, str]]  # makes the tables that a folder holds


@dataclass(frozen=True)
class OpenFolder:
    """A study's folder, which no other process can open meanwhile."""

    path: Path
    manifest: Manifest
    store: Store
    folder_tables: Tables

    def write(self) -> Results:
        """Write the rows that belong to the study as it is now, its manifest and its tables."""
        rows, fits, reported = _replicates(self.manifest, self.store)
        runs = [{**each, "fits": fits[n]} for n, each in self.store.runs().items() if n in fits]
        written = {**self.manifest, "reported": reported, "runs": runs}
        public, places = published(written)
        content = json.dumps(public, indent=1, ensure_ascii=False) + "\n"
        if places or (self.path / PLACES).exists():
            write_file(self.path / PLACES, json.dumps(places))
        write_results(self.path, {REPLICATES: rows, MANIFEST: content}, can_be_remade=True)
        results = read_results(self.path)
        write_results(self.path, self.folder_tables(results), can_be_remade=True)
        return results

    def keep(self, content: bytes) -> None:
        """Keep a file of the user's as it is now, for a bundle."""
        path = self.path / INPUTS / hash_of(content)
        if not path.exists():
            write_file(path, content)

    def set_aside(self) -> None:
        """Keep the text files, whose results this run does not share."""
        set_aside(self.path, TEXT_FILES)


@contextmanager
def open_folder(path: Path, manifest: Manifest, folder_tables: Tables) -> Iterator[OpenFolder]:
    """Open a folder for a study. Any text files that it would not write again are set aside."""
    make_folder(path)
    with open_store(path) as store:
        folder = OpenFolder(path, manifest, store, folder_tables)
        store.add_labels(manifest)
        if _holds_other_results(folder) or not can_be_made_again(path, TEXT_FILES):
            folder.set_aside()
        yield folder


def planned_results(path: Path, manifest: Manifest) -> Results:
    """Return a study's results as its store has them now, writing nothing."""
    with copy_of_store(path) as store:
        rows, _, reported = _replicates(manifest, store)
    return results_of(path, manifest | {"reported": reported, "runs": []}, rows)


def _holds_other_results(folder: OpenFolder) -> bool:
    if not (folder.path / MANIFEST).exists() and not (folder.path / REPLICATES).exists():
        return False
    try:
        old, new = read_manifest(folder.path), folder.manifest
    except NewerFormatError:
        raise
    except InputError:
        return True  # damaged or foreign files are kept too
    folder.store.add_labels(old)
    _tell_changes(old, new)
    has_more_replicates = old["config"]["replicates"] > new["config"]["replicates"]
    return not folder.store.runs() or has_more_replicates or not _fitted(old) <= _fitted(new)


def _replicates(manifest: Manifest, store: Store) -> tuple[str, Counter[int], list[str]]:
    """Return the text of ``replicates.csv``, each run's count of rows, and the reported columns."""
    factors, metrics = list(next(iter(manifest["scenarios"].values()))), manifest["metrics"]
    columns = [name for name in metrics if name in LEADING_METRICS] + list(FIT_COLUMNS)
    columns += [name for name in (WARNING, *metrics, "at_edge") if name not in (*columns, *factors)]
    rows = list(_rows(manifest, store))
    reported = _reported_columns((each.record for each in rows), [*factors, *columns])
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*factors, "replicate", "method", *columns, *reported.values()])
    for first, values, record, _ in rows:
        cells = [_as_text(name, values.get(name)) for name in columns]
        writer.writerow([*first, *cells, *(_as_text("", record.reported.get(k)) for k in reported)])
    return text.getvalue(), Counter(each.run for each in rows), list(reported.values())


class _Row(NamedTuple):
    first: list[object]  # its scenario, replicate and label
    values: Values
    record: Record
    run: int


def _rows(manifest: Manifest, store: Store) -> Iterator[_Row]:
    records_of = lru_cache(1)(store.records)  # the levels of `vary` share a scenario's
    metric_keys = {name: each["key"] for name, each in manifest["own_metrics"].items()}
    for condition, replicates in replicates_by_condition(manifest).items():
        stored = records_of(scenario_of(condition))
        levels = [guard(as_text(value)) for value in manifest["scenarios"][condition].values()]
        for replicate, (label, entry) in product(replicates, manifest["methods"].items()):
            found = stored.get((replicate, key_in(entry, condition)))
            if found:
                row = found[0].columns(metric_keys)
                if knows_edges(entry, row["status"], row.get("tuned")):
                    row.setdefault("at_edge", int(bool(row.get("edge"))))
                yield _Row([*levels, replicate, guard(label)], row, *found)


def _reported_columns(records: Iterable[Record], taken: list[str]) -> dict[str, str]:
    """Name a column for each number that users' methods report. None displaces another."""
    columns: dict[str, str] = {}
    for key in dict.fromkeys(key for record in records for key in record.reported):
        name = key
        while name in (*taken, *RESERVED, *METRICS, *columns.values()):
            name = f"reported_{name}"
        columns[key] = name
    return columns


def _tell_changes(old: Manifest, new: Manifest) -> None:
    for label in old["methods"].keys() & new["methods"].keys():
        if old["methods"][label].get("source") != new["methods"][label].get("source"):
            note(f"{new['name']}: the code or files of {label} differ from the last run's.")
    for name in old["own_metrics"].keys() - new["own_metrics"].keys():
        warn(
            f"{new['name']}: the last run had the metric {name}, which this config lacks, so "
            "the tables lose it. Its values stay in the store. Add it to the config to keep it."
        )
    if old["source"] != new["source"]:
        note(f"{new['name']}: its generator or data differ from the last run's.")
    elif "generator_description" in new and not old["scenarios"].keys() & new["scenarios"].keys():
        keys = sorted(_design_keys(old) ^ _design_keys(new))
        if keys:
            note(
                f"{new['name']}: the data are drawn afresh, since only one of this run and the "
                f"last gives {listed(keys)}. Each parameter that a config gives your generator is "
                "part of the seed, even at its default."
            )


def _design_keys(manifest: Manifest) -> set[str]:
    return {key for block in as_list(manifest["config"]["design"]) for key in block} - {"files"}


def _fitted(manifest: Manifest) -> set[tuple[str, str]]:
    entries = manifest["methods"].values()
    return {(scenario_of(c), key_in(entry, c)) for c in manifest["scenarios"] for entry in entries}


def _as_text(column: str, value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.{2 if column == 'kkt' else 7}g}"
    return "" if value is None else guard(as_text(value))
