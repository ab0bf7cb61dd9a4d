"""Join the folders of a study's shards. They are only ever read."""

from collections.abc import Callable, Sequence
from pathlib import Path

from pcsrrr_sim.errors import InputError, some_of
from pcsrrr_sim.study.storage.folder import MANIFEST, Results, key_in, read_manifest, read_results
from pcsrrr_sim.study.storage.manifest import relative
from pcsrrr_sim.study.storage.publish import Manifest, keep_earlier_results, publish
from pcsrrr_sim.study.storage.shards import replicates_in
from pcsrrr_sim.study.storage.store import Store, copy_of_store, open_store
from pcsrrr_sim.writing import make_folder

Shards = dict[Path, Manifest]


def merge(
    folders: Sequence[Path], out: Path, on_published: Callable[[Results], None]
) -> list[Results]:
    """Check every study's shards, and only then write each study to ``out``/name."""
    studies: dict[str, Shards] = {}
    for folder, manifest in _find(folders).items():
        studies.setdefault(manifest["name"], {})[folder] = manifest
    for name, shards in studies.items():
        _check_agreement(shards)
        _check_complete(shards, [other for other in studies if other != name])
        if (out / name).resolve() in [folder.resolve() for folder in shards]:
            raise InputError(f"--out {out}: would write into the shard {out / name}.")
    return [_join(shards, out / name, on_published) for name, shards in studies.items()]


def _find(folders: Sequence[Path]) -> Shards:
    """A folder is a shard, a study's folder of shards, or a folder of those."""
    found: dict[Path, tuple[Path, Manifest]] = {}
    for folder in folders:
        if not folder.is_dir():
            raise InputError(f"{folder}: there is no such folder.")
        patterns = (MANIFEST, f"*/{MANIFEST}", f"*/*/{MANIFEST}", f"*/*/*/{MANIFEST}")
        paths = [path for pattern in patterns for path in sorted(folder.glob(pattern))]
        inside = [
            path.parent for path in paths if "earlier" not in path.relative_to(folder).parts[:-2]
        ]
        shards = {each: m for each in inside if "shard" in (m := read_manifest(each))}
        if not shards:
            raise InputError(f"{folder}: holds no shard. `pcsrrr-sim run --shard I/N` makes one.")
        found |= {each.resolve(): (each, manifest) for each, manifest in shards.items()}
    return dict(sorted(found.values(), key=lambda each: each[1]["shard"]))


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
        for trait in (name for name in wanted if found[name] != wanted[name]):
            raise InputError(f"{folder}: is of another study than {first}: they differ in {trait}.")


def _check_complete(shards: Shards, other_studies: list[str]) -> None:
    owners: dict[int, Path] = {}
    for folder, manifest in shards.items():
        number, count = manifest["shard"]
        if (owner := owners.setdefault(number, folder)) != folder:
            raise InputError(f"{folder}: is shard {number}/{count}, and so is {owner}. Give one.")
    if missing := [f"{k}/{count}" for k in range(1, count + 1) if k not in owners]:
        mixed = f" Some folders are of another study, {some_of(other_studies)}." * bool(
            other_studies
        )
        listed = ", ".join(missing[:50]) + " and more" * (len(missing) > 50)
        raise InputError(f"{manifest['name']}: these shards are missing: {listed}.{mixed}")
    for folder, manifest in shards.items():
        with copy_of_store(folder) as store:
            for position, scenario in enumerate(manifest["scenarios"]):
                if not set(_fits(manifest, position, scenario)) <= store.records(scenario).keys():
                    shard = "/".join(map(str, manifest["shard"]))
                    raise InputError(f"{folder}: is unfinished. Run --shard {shard} again.")


def _fits(manifest: Manifest, position: int, scenario: str) -> list[tuple[int, str]]:
    keys = dict.fromkeys(key_in(entry, scenario) for entry in manifest["methods"].values())
    return [(replicate, key) for replicate in replicates_in(manifest, position) for key in keys]


def _join(shards: Shards, target: Path, on_published: Callable[[Results], None]) -> Results:
    first, manifest = next(iter(shards.items()))
    make_folder(target)
    whole = {key: value for key, value in manifest.items() if key not in ("shard", "runs")}
    whole["folders"] = [relative(first / each, target) for each in manifest["folders"]]
    with open_store(target) as store:
        keep_earlier_results(whole, target, store_is_new=not store.runs())
        for folder, manifest in shards.items():
            with copy_of_store(folder) as source:
                _copy(source, manifest, store)
        publish(whole, store, target)
        on_published(results := read_results(target))
    return results


def _copy(source: Store, manifest: Manifest, target: Store) -> None:
    runs = {run: target.start_run(provenance) for run, provenance in source.runs().items()}
    for position, scenario in enumerate(manifest["scenarios"]):
        records = source.records(scenario)
        for replicate, key in _fits(manifest, position, scenario):
            run = runs[records[replicate, key][1]]
            target.save(run, scenario, replicate, {key: source.fit(scenario, replicate, key)})
