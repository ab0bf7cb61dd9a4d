"""Writing a study's text files from its store."""

import csv
import io
import json
import logging
import os
import platform
from collections import Counter
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pcsrrr_sim import __version__
from pcsrrr_sim.errors import InputError, NewerFormatError
from pcsrrr_sim.readers.names import guard
from pcsrrr_sim.study.config.study import Study
from pcsrrr_sim.study.designs.scenarios import Shape
from pcsrrr_sim.study.identity import digest
from pcsrrr_sim.study.records import DATA_METRICS, FIT_COLUMNS, SIMULATION_METRICS, as_text
from pcsrrr_sim.study.storage.folder import (
    FOLDER_FORMAT,
    MANIFEST,
    REPLICATES,
    TEXT_FILES,
    read_manifest,
)
from pcsrrr_sim.study.storage.store import Store
from pcsrrr_sim.writing import write_file

log = logging.getLogger(__name__)

_PACKAGES = ("numpy", "scipy", "numba", "scikit-learn", "joblib")


def provenance(workers: str) -> dict[str, Any]:
    """Describe this run: when, with which versions, and on what machine."""
    versions = {"pcsrrr-sim": __version__, "python": platform.python_version()}
    return {
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": versions | {name: version(name) for name in _PACKAGES},
        "machine": {"system": platform.system(), "processor": processor(), "cores": os.cpu_count()},
        "workers": workers,
    }


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.processor()} ({platform.machine()})"


def keep_earlier_results(study: Study, folder: Path, store_is_new: bool) -> None:
    """Copy the text files aside if this study would not write all their rows again."""
    files = {name: (folder / name).read_bytes() for name in TEXT_FILES if (folder / name).exists()}
    if MANIFEST not in files and REPLICATES not in files:
        return
    try:
        old = read_manifest(folder)
    except NewerFormatError:
        raise
    except InputError:
        pass  # damaged or foreign files are kept too
    else:
        if (
            not store_is_new
            and old["scenarios"].keys() <= study.scenarios.keys()
            and {each["key"] for each in old["methods"].values()} <= {*study.method_keys.values()}
            and old["config"]["replicates"] <= study.replicates
        ):
            return
    aside = folder / "earlier" / digest(files.get(REPLICATES, b"").hex())[:8]
    for name, content in files.items():
        write_file(aside / name, content)
    log.warning(
        f"{folder} holds results that are not part of this config. They are kept in {aside}."
    )


def publish(study: Study, store: Store, folder: Path) -> None:
    """Write the rows that belong to the study as it is now, and its manifest."""
    metrics = DATA_METRICS if study.config.get("data") else SIMULATION_METRICS
    first = next(iter(study.scenarios.values()))
    text, fits_by_run = io.StringIO(), Counter[int]()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*first.values, "replicate", "method", *metrics, *FIT_COLUMNS])
    for key, scenario in study.scenarios.items():
        stored, values = store.records(key), [guard(as_text(v)) for v in scenario.values.values()]
        for replicate in sorted({number for number, _ in stored if number <= study.replicates}):
            for label, method in study.method_keys.items():
                if (replicate, method) in stored:
                    record, run = stored[replicate, method]
                    cells = [_cell(name, record.get(name)) for name in (*metrics, *FIT_COLUMNS)]
                    writer.writerow([*values, replicate, guard(label), *cells])
                    fits_by_run[run] += 1
    manifest = {
        "format_version": FOLDER_FORMAT,
        "name": study.name,
        "config": study.config,
        "folders": [_relative(each, folder) for each in study.folders],
        "metrics": metrics,
        "methods": {
            label: {"key": key, **study.methods[label].settings}
            for label, key in study.method_keys.items()
        },
        "scenarios": {key: scenario.values for key, scenario in study.scenarios.items()},
        "source": first.fingerprint,
        "data_size": _data_size(first.shape) if study.config.get("data") else None,
        "runs": [
            details | {"fits": fits_by_run[run]}
            for run, details in store.runs().items()
            if run in fits_by_run
        ],
    }
    write_file(folder / REPLICATES, text.getvalue())
    write_file(folder / MANIFEST, json.dumps(manifest, indent=1, ensure_ascii=False) + "\n")


def _data_size(shape: Shape | None) -> dict[str, int] | None:
    return shape and {"samples": shape.n + shape.n_test, "p": shape.p, "q": shape.q}


def _cell(column: str, value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.{2 if column == 'kkt' else 7}g}"
    return "" if value is None else guard(as_text(value))


def _relative(path: Path, start: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), start.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return str(path.resolve())
