"""A study's supplement for a paper: what it takes to run it again, and what it gave."""

import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pcsrrr_sim.errors import InputError, listed, plural, some_of
from pcsrrr_sim.notes import warn
from pcsrrr_sim.render.markdown import escape
from pcsrrr_sim.study.config.document import as_yaml
from pcsrrr_sim.study.identity import hash_of
from pcsrrr_sim.study.plugins.inputs import Input
from pcsrrr_sim.study.plugins.live import LIVE
from pcsrrr_sim.study.storage.folder import INPUTS, MANIFEST, TEXT_FILES, Results, read_results
from pcsrrr_sim.study.storage.places import OUTSIDE, published
from pcsrrr_sim.text import read_bytes
from pcsrrr_sim.writing import write_file, write_output

CONFIG, PUBLISHED = "study.yaml", "published"


def write_bundle(folder: Path, output: Path, with_data: bool) -> None:
    """Write a study's bundle to a new folder, or to a zip file."""
    is_zip = output.suffix.lower() == ".zip"
    if not is_zip and output.exists() and (not output.is_dir() or any(output.iterdir())):
        raise InputError(f"{output}: is there already. Give a new or an empty folder.")
    files = _contents(read_results(folder), with_data)
    if not is_zip:
        for name, content in files.items():
            write_file(output / name, content)
        return
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    write_output(output, packed.getvalue())


def _contents(results: Results, with_data: bool) -> dict[str, bytes | str]:
    """Return each file of the bundle by its path."""
    _check_can_be_bundled(results)
    manifest, inputs = results.manifest, results.manifest.get("inputs", {})
    public = published(manifest)[0]
    public["folders"] = [".."]
    places = dict(zip(inputs, public.get("inputs", ()), strict=True))
    files: dict[str, bytes | str] = {
        CONFIG: as_yaml(public["config"]),
        "README.md": _readme(results, public.get("inputs", {}), with_data),
        "requirements.txt": _requirements(results),
        **{f"{PUBLISHED}/{name}": read_bytes(results.folder / name) for name in TEXT_FILES},
        f"{PUBLISHED}/{MANIFEST}": json.dumps(public, indent=1, ensure_ascii=False) + "\n",
    }
    for name, place in places.items():
        if place in files:
            raise InputError(
                f"{results.folder}: its file {name} would replace the bundle's {place}."
            )
        if with_data or not inputs[name]["is_data"]:
            files[place] = _as_it_ran(results, name, inputs[name]["hash"])
    code = [name for name in inputs if places[name] != name and not inputs[name]["is_data"]]
    if code:
        warn(
            f"{some_of(code)} lies outside the config's folder, and is bundled under {OUTSIDE}/. "
            "Change any code that opens it by its old path."
        )
    return files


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


def _as_it_ran(results: Results, name: str, wanted: str) -> bytes:
    """Return a file's content: the copy in the study's folder, or the file if it is unchanged."""
    if wanted == hash_of(b""):
        return b""
    homes = [results.folder / each for each in results.manifest["folders"]]
    for path in (
        results.folder / INPUTS / wanted,
        *(home / Path(name).expanduser() for home in homes),
    ):
        if path.is_file() and Input.of_data(path).hash == wanted:
            return read_bytes(path)
    raise InputError(f"{results.folder}: {name} is gone, or has changed since the study was run.")


def _requirements(results: Results) -> str:
    """Pin the packages of the latest run. Python and this package are named in the README."""
    run = results.manifest["runs"][-1]
    packages = run["versions"] | run.get("python_packages", {})
    return "".join(f"{k}=={v}\n" for k, v in packages.items() if k not in ("python", "pcsrrr-sim"))


def _readme(results: Results, inputs: Mapping[str, Mapping[str, Any]], with_data: bool) -> str:
    runs = results.manifest["runs"]
    used = {
        k: listed(dict.fromkeys(r["versions"][k] for r in runs)) for k in ("pcsrrr-sim", "python")
    }
    sizes = plural(len(results.scenarios), "scenario"), plural(len(results.methods), "method")
    replicates = plural(results.manifest["config"]["replicates"], "replicate")
    paragraphs = [
        f"# {escape(results.title)}",
        f"This is a study of {listed(sizes)}, with {replicates}. It was run with pcsrrr-sim "
        f"{used['pcsrrr-sim']} and Python {used['python']}. `{CONFIG}` is its config, and "
        f"`{PUBLISHED}/` holds its results. `requirements.txt` has the versions of Python's "
        "packages.",
        "With pcsrrr-sim installed, the first command prints the results, and the second computes "
        "them again:",
        f"    pcsrrr-sim report {PUBLISHED}\n    pcsrrr-sim run {CONFIG}",
    ]
    r_packages = {k: v for run in runs for k, v in run.get("r_packages", {}).items()}
    if r_packages:
        paragraphs.append(f"It also needs {listed(f'{k} {v}' for k, v in r_packages.items())}.")
    data = [f"- {escape(name)}: {each['hash']}" for name, each in inputs.items() if each["is_data"]]
    if data:
        where = "They are included." if with_data else "They are not included: put them here first."
        paragraphs += [
            f"It reads these data files, each listed with the start of its SHA-256. {where}",
            "\n".join(data),
        ]
    return "\n\n".join(paragraphs) + "\n"
