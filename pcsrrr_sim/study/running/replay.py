"""One replicate of a stored study: rebuilt from the manifest, to refit or to export."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.common.messages import InputError, note, suggest, warn
from pcsrrr_sim.common.text import guard
from pcsrrr_sim.common.writing import check_inputs_stay, write_results
from pcsrrr_sim.study.config.document import Document
from pcsrrr_sim.study.config.study import build_study
from pcsrrr_sim.study.designs.draw import is_same_data
from pcsrrr_sim.study.methods.fit import method_key
from pcsrrr_sim.study.plugins.live import LIVE
from pcsrrr_sim.study.plugins.plugin import explain
from pcsrrr_sim.study.records import OTHER_DATA, Values, describe, scenario_filter, scenario_of
from pcsrrr_sim.study.running.plan import task_of
from pcsrrr_sim.study.running.task import Task
from pcsrrr_sim.study.storage.folder import MANIFEST, inputs_of, key_in, read_manifest
from pcsrrr_sim.study.storage.store import copy_of_store

MAX_LISTED = 40  # scenarios in a message


def find_task(folder: Path, wanted: str | None, replicate: int, labels: list[str] | None) -> Task:
    """Return a replicate's task, with its methods by label.

    ``labels`` are the methods to load; None loads them all.
    """
    manifest = read_manifest(folder)
    key = _match(manifest["scenarios"], wanted or "", folder)
    config = manifest["config"]
    if not 1 <= replicate <= config["replicates"]:
        raise InputError(f"--replicate {replicate}: {folder} has 1 to {config['replicates']}.")
    labels = list(config["methods"]) if labels is None else labels
    unknown = [label for label in labels if label not in config["methods"]]
    if unknown:
        label = unknown[0]
        raise InputError(
            f"--method {label}: is not in {folder}. {suggest(label, config['methods'])}"
        )
    methods = {label: config["methods"][label] for label in labels} or {"-": {"model": "mean"}}
    metrics = {k: v for k, v in config.get("metrics", {}).items() if labels and LIVE not in str(v)}
    document = Document(
        folder / MANIFEST, config | {"methods": methods, "metrics": metrics, "report": {}}
    )
    study = build_study(document, [*(folder / each for each in manifest["folders"]), Path()])
    if key not in study.conditions:
        raise InputError(
            f"{folder}: its data files or its generator have changed since it was run, so this "
            "replicate cannot be drawn again. Restore them, or run the study again."
        )
    chosen = {label: each for label, each in study.methods_in(key).items() if label in labels}
    for label, method in chosen.items():
        keys = [method_key(method, revision) for revision in range(1, method.revision + 1)]
        stored = key_in(manifest["methods"][label], key)
        if stored not in keys:
            warn(f"The source of {label} has changed since the study was run.")
        elif stored != keys[-1]:
            note(f"An earlier solver made the stored fits of {label}, so the digits may differ.")
    with copy_of_store(folder) as store:
        checksum = store.checksums(scenario_of(key)).get(replicate)
    return replace(task_of(study, scenario_of(key), replicate, checksum), methods=chosen)


def export_name(task: Task) -> str:
    """Name a folder after a replicate."""
    scenario = re.sub(r"[^\w.,=+-]", "_", describe(task.scenario.values))[:150]
    return f"{scenario}-{task.replicate}".lstrip("-")


def export(task: Task, folder: Path, study_folder: Path) -> list[str]:
    """Write a replicate's data as CSV files, with every digit. Return their names."""
    try:
        draw, fold = task.draw()
    except (Exception, SystemExit) as error:
        raise InputError(f"Replicate {task.replicate} cannot be drawn: {explain(error)}") from None
    if task.checksum is not None and not is_same_data(task.checksum, draw.checksum()):
        raise InputError(f"Replicate {task.replicate} cannot be exported: {OTHER_DATA}.")
    tables = {
        "X": _named(draw.X, "x"),
        "Y": _named(draw.Y, "y"),
        "X_test": _named(draw.X_test, "x"),
        "folds": pd.DataFrame({"fold": fold}),
    }
    for name, matrix in (("B", draw.B), ("Y_test", draw.Y_test)):
        if matrix is not None:
            tables[name] = _named(matrix, "y")
    if draw.validation is not None:
        tables["X_validation"] = _named(draw.validation[0], "x")
        tables["Y_validation"] = _named(draw.validation[1], "y")
    if draw.groups:
        pairs = sorted((j, guard(name)) for name, columns in draw.groups.items() for j in columns)
        rows = [(f"x{j + 1}", name) for j, name in pairs]
        tables["groups"] = pd.DataFrame(rows, columns=["predictor", "group"])
    files = {
        f"{name}.csv": table.to_csv(index=False, lineterminator="\n", na_rep="NA")
        for name, table in tables.items()
    }
    inputs = inputs_of(read_manifest(study_folder), study_folder)
    check_inputs_stay([folder / name for name in files], inputs)
    write_results(folder, files)
    return list(files)


def _named(matrix: Floats, prefix: str) -> pd.DataFrame:
    return pd.DataFrame(matrix, columns=[f"{prefix}{j}" for j in np.arange(matrix.shape[1]) + 1])


def _match(scenarios: dict[str, Values], wanted: str, folder: Path) -> str:
    """Return the key of the one scenario that ``--scenario`` singles out."""
    is_wanted = scenario_filter(wanted, scenarios.values())
    found = {key: values for key, values in scenarios.items() if is_wanted(values)}
    if len(found) == 1:
        return next(iter(found))
    choices = [f"  --scenario {describe(each)}" for each in (found or scenarios).values()]
    cause = f"{len(found)} scenarios match" if found else f"no scenario has {wanted}"
    raise InputError("\n".join([f"{folder}: {cause}. Choose one:", *choices[:MAX_LISTED]]))
