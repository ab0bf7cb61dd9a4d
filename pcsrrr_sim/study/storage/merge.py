"""Join the folders of a study's shards. They are only ever read."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from pcsrrr_sim.common.messages import InputError, note, plural, some_of
from pcsrrr_sim.common.writing import EARLIER
from pcsrrr_sim.study.records import Record
from pcsrrr_sim.study.storage.folder import (
    INPUTS,
    MANIFEST,
    Manifest,
    Provenance,
    Results,
    read_manifest,
)
from pcsrrr_sim.study.storage.manifest import fits_in, relative
from pcsrrr_sim.study.storage.store import Store, copy_of_store
from pcsrrr_sim.study.storage.writing import Tables, open_folder

MAX_LISTED = 50  # missing shards
MAX_DEPTH = 3  # of a shard, below a folder that is named

Shards = dict[Path, Manifest]


def merge(folders: Sequence[Path], out: Path, folder_tables: Tables) -> list[Results]:
    """Check every study's shards, and only then write each study to ``out``/name."""
    studies: dict[str, Shards] = {}
    for folder, manifest in _find(folders).items():
        studies.setdefault(manifest["name"], {})[folder] = manifest
    for name, shards in studies.items():
        _check_agreement(shards)
        _check_complete(shards, [other for other in studies if other != name])
        _check_finished(shards)
        if (out / name).resolve() in [folder.resolve() for folder in shards]:
            raise InputError(f"--out {out}: would write into the shard {out / name}.")
    return [_join(shards, out / name, folder_tables) for name, shards in studies.items()]


def _find(folders: Sequence[Path]) -> Shards:
    """Return the shards in some folders: each is a shard, a study of shards, or holds those."""
    found: Shards = {}
    for folder in folders:
        if not folder.is_dir():
            raise InputError(f"{folder}: there is no such folder.")
        manifests = {each: read_manifest(each) for each in _studies_in(folder)}
        shards = {each: manifest for each, manifest in manifests.items() if "shard" in manifest}
        if not shards:
            raise InputError(f"{folder}: holds no shard. `pcsrrr-sim run --shard I/N` makes one.")
        known = {each.resolve() for each in found}
        found |= {each: shards[each] for each in shards if each.resolve() not in known}
    return {each: found[each] for each in sorted(found, key=lambda each: found[each]["shard"])}


def _studies_in(folder: Path) -> Iterator[Path]:
    """Yield the folders that have a manifest, but for the earlier states that a study keeps."""
    for depth in range(MAX_DEPTH + 1):
        for path in sorted(folder.glob("*/" * depth + MANIFEST)):
            if EARLIER not in path.relative_to(folder).parts[:-2]:
                yield path.parent


def _check_agreement(shards: Shards) -> None:
    def traits(manifest: Manifest) -> dict[str, object]:
        return {
            "number of shards": manifest["shard"][1],
            "seed": manifest["config"]["seed"],
            "number of replicates": manifest["config"]["replicates"],
            "scenarios, folds or data": list(manifest["scenarios"]),
            "methods": [(label, each["key"]) for label, each in manifest["methods"].items()],
            "metrics": (manifest["metrics"], manifest["own_metrics"]),
        }

    (first, wanted), *others = ((folder, traits(each)) for folder, each in shards.items())
    for folder, found in others:
        differing = [name for name in wanted if found[name] != wanted[name]]
        if differing:
            trait = differing[0]
            raise InputError(f"{folder}: is of another study than {first}: they differ in {trait}.")


def _check_complete(shards: Shards, other_studies: list[str]) -> None:
    owners: dict[int, Path] = {}
    for folder, manifest in shards.items():
        number, count = manifest["shard"]
        owner = owners.setdefault(number, folder)
        if owner != folder:
            raise InputError(f"{folder}: is shard {number}/{count}, and so is {owner}. Give one.")
    missing = [f"{k}/{count}" for k in range(1, count + 1) if k not in owners]
    if missing:
        message = f"{manifest['name']}: these shards are missing: {', '.join(missing[:MAX_LISTED])}"
        message += " and more." if len(missing) > MAX_LISTED else "."
        if other_studies:
            message += f" Some folders are of another study, {some_of(other_studies)}."
        raise InputError(message)


def _check_finished(shards: Shards) -> None:
    """Refuse a shard that lacks a fit or a metric."""
    for folder, manifest in shards.items():
        again = f"Run --shard {'/'.join(map(str, manifest['shard']))} again."
        own_metrics = [each["key"] for each in manifest["own_metrics"].values()]
        for record in _records(folder, manifest):
            if record is None:
                raise InputError(f"{folder}: is unfinished. {again}")
            if record.is_linear and not set(own_metrics) <= record.own_metrics.keys():
                raise InputError(f"{folder}: is unfinished: some fits lack a metric. {again}")


def _records(folder: Path, manifest: Manifest) -> Iterator[Record | None]:
    with copy_of_store(folder) as store:
        for scenario, fits in fits_in(manifest).items():
            stored = store.records(scenario)
            for fit in fits:
                yield stored[fit][0] if fit in stored else None


def _join(shards: Shards, target: Path, folder_tables: Tables) -> Results:
    first, whole = next((folder, each.copy()) for folder, each in shards.items())
    del whole["shard"], whole["runs"]
    whole["folders"] = [relative(first / each, target) for each in whole["folders"]]
    with open_folder(target, whole, folder_tables) as folder:
        for path in (first / INPUTS).glob("*"):
            folder.keep(path.read_bytes())
        kept = 0
        for shard, manifest in shards.items():
            with copy_of_store(shard) as source:
                kept += _copy(source, manifest, folder.store)
        if kept:
            note(f"{target}: {plural(kept, 'fit')} computed there since the shards' stay.")
        return folder.write()


def _copy(source: Store, manifest: Manifest, target: Store) -> int:
    """Copy a shard's fits, but never over a later one. Return how many later ones were kept.

    A fit in the target is later if it replaced this very run's, or if its own run began later.
    """
    theirs, ours = source.runs(), target.runs()
    # Each store numbers its runs. One that was merged before is known by its provenance.
    merged = {run: own for run in theirs for own in ours if ours[own] == theirs[run]}
    runs = {run: merged.get(run) or target.start_run(theirs[run]) for run in theirs}
    _pass_on_invalidations(source, target, merged)
    kept = 0
    for scenario, fits in fits_in(manifest).items():
        incoming, present = source.records(scenario), target.records(scenario)
        invalidated = target.invalidated(scenario)
        for replicate, key in sorted(fits):
            record, run = incoming[replicate, key]
            own_record, own_run = present.get((replicate, key), (record, None))
            is_same_fit = own_run is not None and ours.get(own_run) == theirs[run]
            if is_same_fit:
                target.amend(scenario, replicate, {key: _with_metrics_of(record, own_record)})
            elif own_run in ours and (run in merged or _is_later(ours[own_run], theirs[run])):
                kept += 1
            elif (replicate, key, runs[run]) not in invalidated:
                fit = source.fit(scenario, replicate, key)
                target.save(runs[run], scenario, replicate, {key: fit})
    return kept


def _pass_on_invalidations(source: Store, target: Store, merged: dict[int, int]) -> None:
    """Take out of use the fits that were merged before, and that their shard has since replaced."""
    for scenario in source.scenarios():
        outdated = {(k, key, merged.get(run)) for k, key, run in source.invalidated(scenario)}
        held = target.records(scenario).items()
        fits = [(scenario, k, key) for (k, key), (_, run) in held if (k, key, run) in outdated]
        target.invalidate(fits)


def _is_later(first: Provenance, second: Provenance) -> bool:
    return datetime.fromisoformat(first["started"]) > datetime.fromisoformat(second["started"])


def _with_metrics_of(other: Record, record: Record) -> Record:
    """Return a record with the later measurement of each metric, from it or from its twin."""
    both = [*record.own_metrics.items(), *other.own_metrics.items()]
    own = dict(sorted(both, key=lambda each: (each[1].value is not None, each[1].time)))
    return replace(record, values=other.values | record.values, own_metrics=own)
