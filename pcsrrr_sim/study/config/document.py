"""A YAML file with its ``--set`` overrides, which remembers where each key came from."""

import copy
import re
import uuid
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import MethodType
from typing import Any

import yaml

from pcsrrr_sim.common.messages import InputError, nearest, suggest
from pcsrrr_sim.common.text import decode, read_bytes
from pcsrrr_sim.study.plugins.contract import OLD_FLAGS, false_flag
from pcsrrr_sim.study.plugins.finding import DOTS
from pcsrrr_sim.study.plugins.live import LIVE, name_of
from pcsrrr_sim.study.plugins.plugin import Input, Origin, Plugin, hash_files, read_inputs
from pcsrrr_sim.study.records import digest
from pcsrrr_sim.study.sections import as_list

MAX_BYTES = 1_000_000
MAX_VALUES = 100_000  # with every alias written out
MAX_DEPTH = 30
NEAR_MISS = 0.75  # difflib's ratio, which two swapped letters of four reach

Key = tuple[str | int, ...]

_TAG = "tag:yaml.org,2002:"
_OLD_BOOLEANS = re.compile(f"^(?:{'|'.join(OLD_FLAGS)})$", re.IGNORECASE)  # of YAML 1.1
_ENTRY_DEPTH = 2  # of a key such as methods.Proposed, which names a whole entry


@dataclass
class Document:
    """A config as it was written, with the line of each key, so that errors can point there."""

    path: Path
    data: dict[str, Any]
    lines: dict[Key, int] = field(default_factory=dict)
    overrides: dict[Key, str] = field(default_factory=dict)  # the option that set each key
    objects: dict[str, Any] = field(default_factory=dict)  # handed over from Python, by reference
    inputs: dict[str, Input] = field(default_factory=dict)  # the files that were read, by name
    unquoted: Collection[str] = ()  # the words like yes and no that it has without quotes
    run_id: str = field(default_factory=lambda: uuid.uuid4().hex)

    def origin(self, folder: Path) -> Origin:
        return Origin(str(folder.absolute()), self.run_id)

    def fingerprint(self, plugin: Plugin, files: Sequence[str], folder: Path) -> str:
        """Return the hash of a plug-in with the files that it reads, and note them as inputs."""
        hashes = hash_files(files, folder)
        data = {each.hash for each in self.inputs.values() if each.is_data}
        for name, each in {**plugin.inputs, **read_inputs(files, folder)}.items():
            self.inputs[name] = Input(each.hash) if each.hash in data else each  # data stay data
        return digest(plugin.fingerprint, hashes) if hashes else plugin.fingerprint

    def error(self, key: Key, cause: str) -> InputError:
        """Return an error that names the file, the line or option, the key and the cause."""
        name = ".".join(part for part in key if isinstance(part, str))
        prefixes = [key[:length] for length in range(len(key), 0, -1)]
        places = [self.overrides[each] for each in prefixes if each in self.overrides]
        places += [f"line {self.lines[each]}" for each in prefixes if each in self.lines]
        places += [text for each, text in self.overrides.items() if key and each[: len(key)] == key]
        where = ", ".join([str(self.path), *places[:1]])
        return InputError(f"{where}: {name + ': ' if name else ''}{_as_sentence(cause)}")

    def check_parameters(
        self, key: Key, grid: Mapping[str, list[Any]], declared: Mapping[str, Any], function: str
    ) -> None:
        """Refuse a parameter that users' code lacks, nearly has, or would take for true."""
        unused = [name for name in declared if name not in (*grid, DOTS)]
        for name, values in grid.items():
            is_unknown = name not in declared and "__" not in name
            if is_unknown and (DOTS not in declared or nearest(name, unused, NEAR_MISS)):
                hint = suggest(name, unused) if unused else ""
                raise self.error(
                    (*key, name), f"{function} takes no such parameter. {hint}".strip()
                )
            word = false_flag(values, declared.get(name), self.unquoted)
            if word is not None:
                cause = f"{word} is text, and any text counts as true. Write true or false"
                if not isinstance(declared.get(name), bool):
                    cause += f', or "{word}" in quotes for the text'
                raise self.error((*key, name), cause)

    def key_of(self, dotted: str) -> Key:
        """Split a key at its dots, but for those that are part of a name, as R's names have."""
        parts, key = dotted.split("."), list[str]()
        blocks: list[Any] = [self.data]
        takes_r_names = False
        while parts:
            blocks = [each for each in blocks if isinstance(each, dict)]
            names = [".".join(parts[:count]) for count in range(len(parts), 0, -1)]
            known = [name for name in names if any(name in each for each in blocks)]
            code = (str(each.get(k)) for each in blocks for k in ("estimator", "generator"))
            takes_r_names |= any(".r:" in each.lower() for each in code)
            is_r_name = takes_r_names and (key == ["design"] or key[-1] == "params")
            key.append(known[0] if known else names[0 if is_r_name else -1])
            parts = parts[key[-1].count(".") + 1 :]
            blocks = [inner for each in blocks for inner in as_list(each.get(key[-1], []))]
        return tuple(key)

    def is_overridden(self, key: Key) -> bool:
        return any(key[: len(each)] == each for each in self.overrides)

    def set(self, key: Key, value: Any, option: str) -> None:
        """Replace a value, in each block if the key leads through a list. None removes it."""
        self.overrides[key] = option
        targets: list[Any] = [self.data]
        for depth, part in enumerate(key):
            if not all(isinstance(target, dict) for target in targets):
                raise self.error(key, f"{key[depth - 1]} has no keys of its own")
            is_new_method = depth == 1 and key[0] == "methods" and part not in targets[0]
            if is_new_method and (len(key) > _ENTRY_DEPTH or value is None):
                raise self.error(key, f"there is no such method. {suggest(part, targets[0])}")
            if depth + 1 < len(key):
                inner = [target.setdefault(part, {}) for target in targets]
                targets = [each for item in inner for each in as_list(item)]
        for target in targets:
            if value is None:
                target.pop(key[-1], None)
            else:
                target[key[-1]] = copy.deepcopy(value)


def document_of(config: Mapping[str, Any]) -> Document:
    """Take a config that is a dict, in which classes and functions may stand for their names."""
    objects: dict[str, Any] = {}

    def plain(value: Any, key: Key) -> Any:
        if len(key) > MAX_DEPTH:
            raise InputError(f"The config is nested deeper than the limit, {MAX_DEPTH}.")
        if callable(value) or hasattr(value, "fit"):
            is_named = key[-1] in ("estimator", "generator", "function") and "params" not in key[2:]
            if is_named or (len(key) == _ENTRY_DEPTH and key[0] in ("metrics", "methods")):
                reference = f"{LIVE}:{name_of(value)}"
                while not _is_same(objects.setdefault(reference, value), value):
                    reference += "'"
                return reference if is_named or key[0] == "metrics" else {"estimator": reference}
        elif isinstance(value, Mapping):
            return {str(name): plain(each, (*key, str(name))) for name, each in value.items()}
        elif isinstance(value, list | tuple | range):
            return [plain(each, (*key, k)) for k, each in enumerate(value)]
        elif hasattr(value, "tolist"):  # numpy's arrays and numbers
            return plain(value.tolist(), key)
        elif isinstance(value, str | int | float | Path | None):
            return str(value) if isinstance(value, Path) else value
        raise Document(Path("study"), {}).error(key, f"must be plain values, not {value!r}")

    return Document(Path("study"), plain(config, ()), objects=objects)


def _is_same(first: Any, second: Any) -> bool:
    """Say whether two objects are one, though each mention of a bound method makes a new one."""
    return first is second or (isinstance(first, MethodType) and first == second)


def read_document(path: Path, assignments: Sequence[str] = ()) -> Document:
    """Read a config, and apply ``KEY=VALUE`` assignments whose keys are dotted paths."""
    content = read_bytes(path, MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise InputError(f"{path}: is larger than the limit for a config, {MAX_BYTES:,} bytes.")
    data, lines, unquoted = _parse(decode(content, path), str(path))
    if not isinstance(data, dict):
        keys = "design and methods for a study, or studies and outputs for a paper"
        raise InputError(f"{path}, line 1: expected a mapping, with the keys {keys}.")
    return with_assignments(Document(path, data, lines, unquoted=unquoted), assignments)


def with_assignments(document: Document, assignments: Sequence[str]) -> Document:
    """Apply each `--set KEY=VALUE` to the document, and return it."""
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: expected KEY=VALUE, such as design.n=200.")
        option = f"--set {assignment}"
        value, _, unquoted = _parse(text, option)
        document.unquoted = {*document.unquoted, *unquoted}
        document.set(document.key_of(key.strip()), value, option)
    return document


class _TooManyValuesError(Exception):
    """A config passes ``MAX_VALUES``."""


class _Loader(yaml.SafeLoader):
    """Reads scalars as YAML 1.2 does: 1e-3 is a number, 010 is ten, and no or 1:30 is text."""

    count = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        """Stop at the limit on values, before the rest of the file is parsed."""
        self.count += index is not None or parent is None  # keys do not count
        if self.count > MAX_VALUES:
            raise _TooManyValuesError
        return super().compose_node(parent, index)


_Loader.yaml_implicit_resolvers = {}
for _kind, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9][0-9_]{0,40}",
    "float": r"[-+]?(\.[0-9]+|[0-9]+\.?[0-9]*)([eE][-+]?[0-9]+)?|[-+]?\.(inf|nan)",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(_TAG + _kind, re.compile(f"^(?:{_pattern})$"), None)
_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value.replace("_", "")))


class _Dumper(yaml.SafeDumper):
    """Quotes any text that either this reader or YAML 1.1 would take for something else."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        None: [*_Loader.yaml_implicit_resolvers[None], (_TAG + "bool", _OLD_BOOLEANS)]
    }


def as_yaml(config: Mapping[str, Any]) -> str:
    """Write a config so that it is read back as it is."""
    return yaml.dump(
        config, None, _Dumper, allow_unicode=True, sort_keys=False, default_flow_style=None
    )


def _parse(text: str, source: str) -> tuple[Any, dict[Key, int], set[str]]:
    """Return the values, the line of each key, and the words like yes that have no quotes."""
    try:
        loader = _Loader(text)
        node, builder = loader.get_single_node(), _Builder(loader, source)
        return None if node is None else builder.build(node, ()), builder.lines, builder.unquoted
    except _TooManyValuesError:
        line = loader.get_mark().line + 1
        raise InputError(
            f"{source}, line {line}: it passes the limit of {MAX_VALUES:,} values."
        ) from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        began = (
            f" {error.context} from line {error.context_mark.line + 1}"
            if error.context_mark
            else ""
        )
        raise InputError(f"{source}, line {line}: broken YAML{began}: {error.problem}.") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{source}, line {line}: broken YAML: {error.reason}.") from None
    except RecursionError:
        raise InputError(f"{source}: is nested deeper than the limit, {MAX_DEPTH}.") from None


class _Builder:
    """Turns nodes into plain values, noting lines and refusing duplicates and alias bombs."""

    def __init__(self, loader: _Loader, source: str) -> None:
        self.loader, self.source, self.count = loader, source, 0
        self.lines: dict[Key, int] = {}
        self.unquoted: set[str] = set()

    def build(self, node: yaml.Node, key: Key, depth: int = 0) -> Any:
        self.count += 1
        if self.count > MAX_VALUES or depth > MAX_DEPTH:
            limits = f"{MAX_VALUES:,} values and {MAX_DEPTH} levels"
            raise self._error(
                node, f"with its aliases written out, it passes the limit of {limits}"
            )
        if node.tag.removeprefix(_TAG) not in ("map", "seq", "str", "null", "bool", "int", "float"):
            raise self._error(node, f"the tag {node.tag} is not supported")
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            self.lines |= {(*key, i): each.start_mark.line + 1 for i, each in enumerate(node.value)}
            return [self.build(each, (*key, i), depth + 1) for i, each in enumerate(node.value)]
        if isinstance(node, yaml.ScalarNode) and not node.style and _OLD_BOOLEANS.match(node.value):
            self.unquoted.add(node.value)
        try:
            return self.loader.construct_object(node, deep=True)
        except (ValueError, KeyError):
            raise self._error(node, f"{node.value!r} does not fit its tag") from None

    def _mapping(self, node: yaml.MappingNode, key: Key, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for name_node, value_node in node.value:
            name = name_node.value
            if not isinstance(name, str):
                raise self._error(name_node, "a key must be a word, not a list or a mapping")
            if name_node.tag == _TAG + "merge":
                for base in as_list(self.build(value_node, (*key, "<<"), depth)):
                    if not isinstance(base, dict):
                        raise self._error(name_node, "<< merges mappings only")
                    merged = base | merged
            elif name in own:
                first = self.lines[*key, name]
                raise self._error(name_node, f"duplicate key {name!r}, first given on line {first}")
            else:
                self.lines[*key, name] = name_node.start_mark.line + 1
                own[name] = self.build(value_node, (*key, name), depth)
        return merged | own

    def _error(self, node: yaml.Node, cause: str) -> InputError:
        return InputError(f"{self.source}, line {node.start_mark.line + 1}: {cause}.")


def _as_sentence(text: str) -> str:
    """End a text with one full stop, unless it is a question."""
    return re.sub(r"(?<![?.])\.*$", ".", text, count=1)
