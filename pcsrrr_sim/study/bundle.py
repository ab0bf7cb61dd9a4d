"""A supplement: what it takes to compute a paper or a study again, and what that gave."""

import json
import os
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath

from pcsrrr_sim.common.messages import InputError, listed, some_of, warn
from pcsrrr_sim.common.text import read_bytes
from pcsrrr_sim.common.writing import make_folder, write_file, write_output
from pcsrrr_sim.render.plain import escape
from pcsrrr_sim.study.config.document import as_yaml
from pcsrrr_sim.study.paper import read_paper
from pcsrrr_sim.study.plugins.live import LIVE
from pcsrrr_sim.study.plugins.packages import PRIVATE, imported_by, packages_of
from pcsrrr_sim.study.plugins.plugin import Input
from pcsrrr_sim.study.records import hash_of
from pcsrrr_sim.study.storage.folder import INPUTS, MANIFEST, TEXT_FILES, Results, read_results
from pcsrrr_sim.study.storage.manifest import manifest_of
from pcsrrr_sim.study.storage.places import OUTSIDE, is_outside, published

PAPER, CONFIG, PUBLISHED = "paper.yaml", "study.yaml", "published"
TOOL = Path(__file__).parents[1]
_OPTIONAL = {"distributed": (), "pyreadstat": (".sav", ".zsav"), "pyarrow": (".parquet", ".pq")}


def write_bundle(source: Path, output: Path, with_data: bool, out: Path) -> None:
    """Write the supplement of a paper's file or a study's folder, whole or not at all."""
    is_zip = output.suffix.lower() == ".zip"
    if not is_zip and output.exists() and (not output.is_dir() or any(output.iterdir())):
        raise InputError(f"{output}: is there already. Give a new or an empty folder.")
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch, "draft")
        if source.is_file():
            studies, command = _add_paper(draft, source, out, with_data), f"build {PAPER}"
        else:
            studies, command = {CONFIG: read_results(source)}, f"run {CONFIG}"
            _add_study(draft, CONFIG, studies[CONFIG], PUBLISHED, with_data)
        _add(draft, "README.md", _readme(studies, command, with_data))
        _add(draft, "requirements.txt", _requirements(list(studies.values())))
        shutil.copytree(TOOL, draft / TOOL.name, ignore=shutil.ignore_patterns("__pycache__"))
        if is_zip:
            write_output(output, Path(shutil.make_archive(str(draft), "zip", draft)).read_bytes())
            return
        make_folder(output)
        try:
            shutil.copytree(draft, output, dirs_exist_ok=True)
        except BaseException:
            shutil.rmtree(output, ignore_errors=True)
            raise


def _add_paper(draft: Path, path: Path, out: Path, with_data: bool) -> dict[str, Results]:
    """Add a paper's file, its studies and its outputs. Return the studies by their configs."""
    paper, studies = read_paper(path, out), {}
    for name, study in paper.studies.items():
        folder, config = out / study.name, f"{study.name}/{CONFIG}" if is_outside(name) else name
        results, now = read_results(folder), manifest_of(study, folder, None)
        if any(now.get(key) != results.manifest.get(key) for key in ("config", "inputs")):
            raise InputError(f"{path}: {study.name} has changed since it ran. Build it first.")
        _add_study(draft, config, results, f"{PUBLISHED}/{study.name}", with_data)
        studies[config] = results
    places = {k: f"outputs/{Path(k).name}" if is_outside(k) else k for k in paper.outputs}
    for name, content in paper.contents().items():
        _add(draft, places[name], content)
    given = {name: output.given for name, output in paper.outputs.items()}
    moved = {"studies": list(studies), "outputs": {places[k]: each for k, each in given.items()}}
    _add(draft, PAPER, read_bytes(path) if moved == paper.document.data else as_yaml(moved))
    return studies


def _add_study(draft: Path, config: str, results: Results, place: str, with_data: bool) -> None:
    """Add a study's config, its files as they ran beside that, and its results in ``place``."""
    _check_can_be_bundled(results)
    inputs, home = results.manifest.get("inputs", {}), PurePosixPath(config).parent
    public = published(results.manifest)[0]
    public["folders"] = [Path(os.path.relpath(home, place)).as_posix()]
    _add(draft, config, as_yaml(public["config"]))
    _add(draft, f"{place}/{MANIFEST}", json.dumps(public, indent=1, ensure_ascii=False) + "\n")
    for name in set(TEXT_FILES) - {MANIFEST}:
        _add(draft, f"{place}/{name}", read_bytes(results.folder / name))
    for (name, stored), new in zip(inputs.items(), public.get("inputs", ()), strict=True):
        if stored["is_data"] and not with_data:
            continue
        homes = [results.folder / each for each in results.manifest["folders"]]
        files = [each / Path(name).expanduser() for each in homes]
        _add(draft, str(home / new), _as_it_ran(results, name, stored["hash"], files))
        if any(each.is_file() and os.access(each, os.X_OK) for each in files):
            (draft / home / new).chmod(0o755)
        if new != name and not stored["is_data"]:
            warn(f"{name} is bundled under {OUTSIDE}/. Change any code that opens it by its path.")


def _add(draft: Path, name: str, content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    if (draft / name).exists() and (draft / name).read_bytes() != data:
        raise InputError(f"{name}: two different files would have this place in the bundle.")
    write_file(draft / name, data)


def _check_can_be_bundled(results: Results) -> None:
    manifest, folder = results.manifest, results.folder
    if "shard" in manifest:
        raise InputError(f"{folder}: is one shard. Join them all with `pcsrrr-sim merge`.")
    if f'"{LIVE}:' in json.dumps(manifest["config"]):
        raise InputError(
            f"{folder}: some of its code was handed over from Python, and has no file. Move that "
            "to a file, name it as module:name, and run the study again."
        )
    has_code = manifest["own_metrics"] or any("source" in m for m in manifest["methods"].values())
    if "inputs" not in manifest and (has_code or manifest["source"] not in ("paper", "gaussian")):
        raise InputError(
            f"{folder}: its files were not noted when it ran. Run it again, which reuses its fits."
        )
    planned = len(results.scenarios) * len(results.methods) * manifest["config"]["replicates"]
    if len(results.frame) < planned:
        raise InputError(f"{folder}: is unfinished. Run it again to finish it.")


def _as_it_ran(results: Results, name: str, wanted: str, files: Sequence[Path]) -> bytes:
    """Return a file's content: the copy in the study's folder, or the file if it is unchanged."""
    if wanted == hash_of(b""):
        return b""
    for path in (results.folder / INPUTS / wanted, *files):
        if path.is_file() and Input.of_data(path).hash == wanted:
            return read_bytes(path)
    raise InputError(f"{results.folder}: {name} is gone, or has changed since the study was run.")


def _requirements(studies: Sequence[Results]) -> str:
    """Pin what this package and users' code import. A private package is only named."""
    endings = {Path(k).suffix.lower() for each in studies for k in each.manifest.get("inputs", ())}
    modules = imported_by(map(Path.read_bytes, TOOL.rglob("*.py"))) - _OPTIONAL.keys()
    packages = packages_of(modules | {k for k, some in _OPTIONAL.items() if endings & set(some)})
    for study in studies:
        run = study.manifest["runs"][-1]
        noted = run.get("python_packages", {})
        if "pcsrrr-sim" in noted:  # up to release 0.5.0, all that were installed
            noted = packages_of(
                imported_by(map(Path.read_bytes, (study.folder / INPUTS).glob("*")))
            )
        packages |= noted | {k: v for k, v in run["versions"].items() if k in packages}
    private = [name for name, version in packages.items() if version.endswith(PRIVATE)]
    if private:
        warn(f"{some_of(private)} is from no package index. Tell your readers where to get it.")
    return "".join(f"{'# ' * (k in private)}{k}=={v}\n" for k, v in sorted(packages.items()))


def _readme(studies: Mapping[str, Results], command: str, with_data: bool) -> str:
    runs = [run for each in studies.values() for run in each.manifest["runs"]]
    used = {
        k: listed(dict.fromkeys(r["versions"][k] for r in runs)) for k in ("pcsrrr-sim", "python")
    }
    paragraphs = [
        f"# {escape(listed(each.title for each in studies.values()))}",
        f"The results in `{PUBLISHED}/` were computed with pcsrrr-sim {used['pcsrrr-sim']} and "
        f"Python {used['python']}. `{TOOL.name}/` is that tool's source. In this folder, and in a "
        "new Python environment, these commands install what it needs, print the results, and "
        "compute them all again:",
        f"    pip install -r requirements.txt\n    python -m pcsrrr_sim report {PUBLISHED}\n"
        f"    python -m pcsrrr_sim {command}",
    ]
    r_packages = {k: v for run in runs for k, v in run.get("r_packages", {}).items()}
    if r_packages:
        paragraphs.append(f"It also needs {listed(f'{k} {v}' for k, v in r_packages.items())}.")
    data = {
        f"- {escape(str(PurePosixPath(config).parent / name))}: {each['hash']}"
        for config, study in studies.items()
        for name, each in published(study.manifest)[0].get("inputs", {}).items()
        if each["is_data"]
    }
    if data:
        where = "They are included." if with_data else "They are not included: put them here first."
        paragraphs.append(
            f"It reads these data, each listed with the start of its SHA-256. {where}"
        )
        paragraphs.append("\n".join(sorted(data)))
    return "\n\n".join(paragraphs) + "\n"
