"""Writing a study's text files from its store."""

import csv
import io
import json
from collections import Counter
from pathlib import Path
from typing import Any

from pcsrrr_sim.errors import InputError, NewerFormatError
from pcsrrr_sim.notes import note, warn
from pcsrrr_sim.study.identity import digest
from pcsrrr_sim.study.records import (
    CHECKSUM,
    FIT_COLUMNS,
    LEADING_METRICS,
    WARNING,
    Record,
    as_text,
)
from pcsrrr_sim.study.storage.folder import MANIFEST, REPLICATES, TEXT_FILES, key_in, read_manifest
from pcsrrr_sim.study.storage.manifest import replicates_in
from pcsrrr_sim.study.storage.store import Store
from pcsrrr_sim.text import guard
from pcsrrr_sim.writing import write_file

Manifest = dict[str, Any]


def keep_earlier_results(new: Manifest, folder: Path, store_is_new: bool) -> None:
    """Copy the text files aside if this study would not write all their rows again."""
    if not (folder / MANIFEST).exists() and not (folder / REPLICATES).exists():
        return
    try:
        old = read_manifest(folder)
    except NewerFormatError:
        raise
    except InputError:
        pass  # damaged or foreign files are kept too
    else:
        _tell_changes(old, new)
        same_share = old["config"]["replicates"] <= new["config"]["replicates"]
        if not store_is_new and same_share and _fitted(old) <= _fitted(new):
            return
    set_aside(folder)


def set_aside(folder: Path) -> None:
    """Copy a folder's text files to a folder of their own, under earlier/."""
    files = {name: (folder / name).read_bytes() for name in TEXT_FILES if (folder / name).exists()}
    aside = folder / "earlier" / digest(files.get(REPLICATES, b"").hex())[:8]
    for name, content in files.items():
        write_file(aside / name, content)
    warn(f"{folder} holds results that this run does not share. They are kept in {aside}.")


def _tell_changes(old: Manifest, new: Manifest) -> None:
    for label in old["methods"].keys() & new["methods"].keys():
        if old["methods"][label].get("source") != new["methods"][label].get("source"):
            note(f"{new['name']}: the code or files of {label} differ from the last run's.")
    for name in old.get("own_metrics", {}).keys() - new["own_metrics"].keys():
        warn(
            f"{new['name']}: the last run had the metric {name}, which this config lacks, so "
            "the tables lose it. Its values stay in the store. Add it to the config to keep it."
        )
    if old["source"] != new["source"]:
        note(f"{new['name']}: its generator or data differ from the last run's.")


def publish(manifest: Manifest, store: Store, folder: Path) -> None:
    """Write the rows that belong to the study as it is now, and its manifest."""
    factors, metrics = list(next(iter(manifest["scenarios"].values()))), manifest["metrics"]
    columns = [name for name in metrics if name in LEADING_METRICS] + list(FIT_COLUMNS)
    columns += [name for name in (WARNING, *metrics) if name not in (*columns, *factors)]
    text, fits_by_run = io.StringIO(), Counter[int]()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*factors, "replicate", "method", *columns])
    for position, (scenario, values) in enumerate(manifest["scenarios"].items()):
        stored, levels = store.records(scenario), [guard(as_text(v)) for v in values.values()]
        for replicate in replicates_in(manifest, position):
            for label, entry in manifest["methods"].items():
                found = stored.get((replicate, key_in(entry, scenario)))
                if found:
                    record = named(found[0], manifest["own_metrics"])
                    cells = [_cell(name, record.get(name)) for name in columns]
                    writer.writerow([*levels, replicate, guard(label), *cells])
                    fits_by_run[found[1]] += 1
    runs = [each | {"fits": fits_by_run[n]} for n, each in store.runs().items() if n in fits_by_run]
    content = json.dumps(manifest | {"runs": runs}, indent=1, ensure_ascii=False)
    write_file(folder / REPLICATES, text.getvalue())
    write_file(folder / MANIFEST, content + "\n")


def named(record: Record, own_metrics: dict[str, dict[str, Any]]) -> Record:
    """Give users' metrics their names, and add what they warned of to the fit's warning."""
    keys = {name: each["key"] for name, each in own_metrics.items()}
    said = {name: record.get(f"{key} {WARNING}") for name, key in keys.items()}
    warnings = [record.get(WARNING), *(text and f"metric {k}: {text}" for k, text in said.items())]
    plain = {k: v for k, v in record.items() if not k.startswith("metric ") and k != CHECKSUM}
    own = {name: record.get(key) for name, key in keys.items()}
    return plain | own | {WARNING: "; ".join(filter(None, warnings))}


def _fitted(manifest: Manifest) -> set[tuple[str, str]]:
    entries = manifest["methods"].values()
    return {(each, key_in(entry, each)) for each in manifest["scenarios"] for entry in entries}


def _cell(column: str, value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.{2 if column == 'kkt' else 7}g}"
    return "" if value is None else guard(as_text(value))
