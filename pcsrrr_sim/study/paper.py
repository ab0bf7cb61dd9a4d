"""A paper: its studies, and the tables, figures and numbers that are made from them."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from pcsrrr_sim.common.messages import InputError, called_from, nearest, suggest, warn
from pcsrrr_sim.common.options import ReportOptions
from pcsrrr_sim.common.text import read_json
from pcsrrr_sim.common.writing import check_folder, check_outputs, write_file
from pcsrrr_sim.render.formats import BY_ENDING, Form
from pcsrrr_sim.render.latex import label_for
from pcsrrr_sim.study.config.document import NEAR_MISS, Document, Key, read_document
from pcsrrr_sim.study.config.schema import parse
from pcsrrr_sim.study.config.study import Study, read_studies
from pcsrrr_sim.study.records import describe
from pcsrrr_sim.study.report.documents import report
from pcsrrr_sim.study.report.page import check_kinds
from pcsrrr_sim.study.report.tables.results import one_cell
from pcsrrr_sim.study.report.view import View, views_of
from pcsrrr_sim.study.sections import OneOrMore, Section, as_list
from pcsrrr_sim.study.storage.folder import Results, read_results
from pcsrrr_sim.study.storage.manifest import manifest_of
from pcsrrr_sim.study.storage.writing import planned_results

NUMBERS = ".numbers.json"  # in a study's folder: the scenario that each number stood for


class PaperSection(Section):
    """The top level of a paper's file."""

    studies: OneOrMore[str]
    outputs: dict[str, dict[str, Any]] = {}  # noqa: RUF012, as pydantic copies it


class Output(NamedTuple):
    """One file of a paper."""

    studies: list[str]
    form: Form
    options: ReportOptions
    given: Mapping[str, Any]  # its keys, as a paper's file would state them in full


@dataclass(frozen=True)
class Paper:
    """A paper's file, checked in full."""

    document: Document
    out: Path  # the folder of its studies' folders
    studies: dict[str, Study]  # by their configs, as it names them
    outputs: dict[str, Output]  # by their paths from its own folder

    @cached_property
    def _results(self) -> dict[str, Results]:
        """What the studies' folders hold. It is read once, so ask only after they have run."""
        return {each.name: read_results(self.out / each.name) for each in self.studies.values()}

    def contents(self) -> dict[str, str | bytes]:
        """Make each output from the studies' folders."""
        results, made = self._results, {}
        for name, (studies, form, options, _) in self.outputs.items():
            with _at(self.document, ("outputs", name)):
                own = [results[each] for each in studies]
                made[name] = report(own, form, options, beside=list(results.values())).content
        return made

    def note_numbers(self) -> None:
        """Note the scenario of each number, so that it is kept when the study grows."""
        for name, (studies, _, options, _) in self.outputs.items():
            if options.format == "number":
                (view,) = views_of([self._results[each] for each in studies], options)
                (key,) = view.results.manifest["scenarios"]
                notes = _notes_of(view) | {_id_of(self.document.data["outputs"][name]): key}
                write_file(view.results.folder / NUMBERS, json.dumps(notes))


def read_paper(path: Path, out: Path) -> Paper:
    """Read a paper's file and its configs, and check all that can be known before a fit."""
    document = read_document(path)
    top = parse(PaperSection, document.data, document, ())
    for k, name in enumerate(top.studies):
        if not (path.parent / name).is_file() or name in top.studies[:k]:
            cause = "is listed twice" if name in top.studies[:k] else "is no file beside this one"
            raise document.error(("studies", k), f"{name} {cause}")
    studies = read_studies([path.parent / name for name in top.studies], (), None, None)
    planned = {
        each.name: planned_results(out / each.name, manifest_of(each, out / each.name, None))
        for each in studies
    }
    inputs = [path, *(file for each in planned.values() for file in each.inputs)]
    outputs, owners = {}, dict[object, str]()
    for name, given in top.outputs.items():
        with _at(document, ("outputs", name)):
            file = path.parent / name
            check_folder(file.parent)
            check_outputs([file], inputs)
            outputs[name] = _read_output(Path(name), given, planned)
            for kind, value in (("file", file.resolve()), ("label", outputs[name].options.label)):
                if value and owners.setdefault(value, name) != name:
                    raise InputError(f"{kind}: {owners[value]} has the same. Give it another.")
    return Paper(document, out, dict(zip(top.studies, studies, strict=True)), outputs)


def _read_output(file: Path, given: Mapping[str, Any], planned: Mapping[str, Results]) -> Output:
    names = list(map(str, as_list(given.get("study", []))))
    for name in set(names or [""]) - planned.keys():
        raise InputError(f"study: must name a study of this paper. {suggest(name, planned)}")
    options = ReportOptions.of({k: v for k, v in given.items() if k != "study"})
    if file.suffix.lower() not in BY_ENDING and not options.format:
        raise InputError(f"its ending must be one of {', '.join(BY_ENDING)}.")
    form = Form.of(options, file)
    if options.figure and form.name not in ("pdf", "png", "html"):
        raise InputError("figure: needs a file that ends in .pdf, .png or .html.")
    views = views_of(
        [_with_likely_metrics(planned[name], options.metric) for name in names], options
    )
    check_kinds(views[0].options.figure)
    if options.format == "number":
        if len(views[0].outcomes) > 1 and (scenario := _scenario_before(views[0], given)):
            warn(f"{file} keeps its scenario, though others now fit. Write scenario: {scenario}")
            return _read_output(file, {**given, "scenario": scenario}, planned)
        one_cell(views)
    elif form.name.startswith("latex") and form.floats and not options.label:
        options = replace(options, label=label_for(file.stem))
    return Output(names, form, options, given)


def _scenario_before(view: View, given: Mapping[str, Any]) -> str:
    """Return the scenario that a number with these keys had in the last build, if it is left."""
    key = _notes_of(view).get(_id_of(given), "")
    return describe(view.results.manifest["scenarios"].get(key, {}))


def _notes_of(view: View) -> dict[str, str]:
    path = view.results.folder / NUMBERS
    return dict(read_json(path)) if path.exists() else {}


def _id_of(given: Mapping[str, Any]) -> str:
    return json.dumps(given, sort_keys=True, default=str)


def _with_likely_metrics(results: Results, metrics: Sequence[str]) -> Results:
    """Allow for numbers that a user's method has yet to return, unless one looks like a slip."""
    if not any("estimator" in each for each in results.manifest["methods"].values()):
        return results
    names = (name.strip() for each in metrics for name in each.split(","))
    likely = [name for name in names if not nearest(name, results.metrics, NEAR_MISS)]
    return replace(
        results, manifest=results.manifest | {"reported": [*results.manifest["reported"], *likely]}
    )


@contextmanager
def _at(document: Document, key: Key) -> Iterator[None]:
    """Give an error the line of an output, or that of the option with which it begins."""
    try:
        with called_from(""):
            yield
    except InputError as error:
        name, _, cause = str(error).partition(": ")
        if (*key, name) in document.lines:
            raise document.error((*key, name), cause) from None
        raise document.error(key, str(error)) from None
