"""Make the ``manifest.json`` of a study, or of one of its shards."""

import os
import platform
import re
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from pcsrrr_sim.common.messages import InputError
from pcsrrr_sim.study.config.study import Study
from pcsrrr_sim.study.designs.users import Generated
from pcsrrr_sim.study.methods.fit import method_key
from pcsrrr_sim.study.methods.users import UsersMethod
from pcsrrr_sim.study.plugins.packages import imported_by, packages_of
from pcsrrr_sim.study.records import digest, scenario_of
from pcsrrr_sim.study.storage.folder import FOLDER_FORMAT, Manifest, Provenance, key_in
from pcsrrr_sim.version import __version__

_PACKAGES = ("numpy", "scipy", "numba", "scikit-learn", "joblib")


class Shard(NamedTuple):
    """One of several equal shares of a study's replicates, for an array job."""

    number: int  # from 1
    of: int

    @classmethod
    def parse(cls, text: str) -> "Shard":
        match = re.fullmatch(r"\s*(\d{1,6})\s*/\s*(\d{1,6})\s*", text)
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise InputError(f"--shard {text}: expected I/N with I from 1 to N, such as 2/10.")
        return cls(int(match[1]), int(match[2]))

    @property
    def folder(self) -> str:
        return f"shard-{self.number}-of-{self.of}"

    def has(self, scenario: int, replicate: int, replicates: int) -> bool:
        """Deal each scenario's replicates round the shards, going on where the last left off."""
        return (scenario * replicates + replicate - 1) % self.of == self.number - 1


def replicates_by_condition(manifest: Manifest) -> dict[str, list[int]]:
    """Return the replicates that a folder is to hold. Those with the same data share a shard."""
    shard, count = Shard(*manifest.get("shard", (1, 1))), manifest["config"]["replicates"]
    scenarios = dict.fromkeys(map(scenario_of, manifest["scenarios"]))
    held = {
        scenario: [number for number in range(1, count + 1) if shard.has(position, number, count)]
        for position, scenario in enumerate(scenarios)
    }
    return {condition: held[scenario_of(condition)] for condition in manifest["scenarios"]}


def fits_in(manifest: Manifest) -> dict[str, set[tuple[int, str]]]:
    """Return the replicate and method's key of each fit that a folder is to hold, by scenario."""
    fits: dict[str, set[tuple[int, str]]] = {}
    for condition, replicates in replicates_by_condition(manifest).items():
        keys = [key_in(entry, condition) for entry in manifest["methods"].values()]
        fits.setdefault(scenario_of(condition), set()).update(product(replicates, keys))
    return fits


def manifest_of(study: Study, folder: Path, shard: Shard | None) -> Manifest:
    """Return all but the runs, which come from the store."""
    first, size = next(iter(study.scenarios.values())), None
    if study.is_real_data and first.size:
        n, p, q, n_test = first.size
        size = {"samples": n + n_test, "p": p, "q": q}
    sources = {each.fingerprint: each.values.get("generator") for each in study.scenarios.values()}
    kinds = set(sources.values())
    metrics = [name for name in study.recorded_metrics if name not in first.values]
    manifest: Manifest = {
        "format_version": FOLDER_FORMAT,
        "name": study.name,
        "config": study.config,
        "config_file": study.config_file,
        "folders": [relative(each, folder) for each in study.folders],
        "metrics": [*metrics, *(name for name in study.metrics if name not in metrics)],
        "own_metrics": {
            name: {"key": metric.key, "heading": metric.heading, "better": metric.better}
            for name, metric in study.metrics.items()
        },
        "methods": {label: _method_entry(study, label) for label in study.methods},
        "scenarios": {key: condition.values for key, condition in study.conditions.items()},
        "source": digest(*sources) if len(kinds) > 1 else first.fingerprint,
        "data_size": size,
        "inputs": {
            name: {"hash": each.hash, "is_data": each.is_data}
            for name, each in study.inputs.items()
        },
    }
    own = [each.description for each in study.scenarios.values() if isinstance(each, Generated)]
    if own:
        manifest["generator_description"] = " ".join(dict.fromkeys(own))
    if shard:
        manifest["shard"] = list(shard)
    return manifest


def _method_entry(study: Study, label: str) -> dict[str, Any]:
    """Return a method's settings and key, or else its shared settings and each scenario's key."""
    methods = study.methods[label]
    keys = {scenario: method_key(method) for scenario, method in methods.items()}
    first, *others = (method.settings for method in methods.values())
    method = next(iter(methods.values()))
    described = {"description": method.description} if isinstance(method, UsersMethod) else {}
    if len(set(keys.values())) == 1:
        return {"key": next(iter(keys.values())), **first, **described}
    shared = {k: v for k, v in first.items() if all(each.get(k) == v for each in others)}
    oracles = [key for key, each in methods.items() if each.settings.get("model") == "oracle"]
    if oracles and "model" not in shared:
        shared["oracle_in"] = oracles
    return {"key": digest(keys), **shared, **described, "keys": keys}


def provenance(study: Study, workers: str) -> Provenance:
    """Describe this run: when, with which versions, and on what machine."""
    versions = {"pcsrrr-sim": __version__, "python": platform.python_version()}
    found: Provenance = {
        "started": datetime.now(UTC).isoformat(timespec="milliseconds"),
        "versions": versions | {name: version(name) for name in _PACKAGES},
        "machine": {"system": platform.system(), "processor": processor(), "cores": os.cpu_count()},
        "workers": workers,
    }
    if study.plugins:
        code = (v.content for k, v in study.inputs.items() if k.endswith(".py") and v.content)
        found["python_packages"] = packages_of(
            {*imported_by(code), *(each.module for each in study.plugins)}
        )
        found["r_packages"] = {k: v for each in study.inputs.values() for k, v in each.r_packages}
    return found


def processor() -> str:
    """Name this machine's processor."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.processor()} ({platform.machine()})"


def relative(path: Path, start: Path) -> str:
    """Return a path as seen from a folder, so that the two can be moved together."""
    try:
        return Path(os.path.relpath(path.resolve(), start.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return str(path.resolve())
