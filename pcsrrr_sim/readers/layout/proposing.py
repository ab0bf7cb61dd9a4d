"""Propose layouts with all the evidence in view: another file's ids, or a model's names.

Each sheet offers the ways in which it could label its samples. A way for each whose labels agree
is evidence for both. Where two such pairs would line the samples up differently, it refuses.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from pcsrrr_sim.readers.advice import Refusal, Remedy
from pcsrrr_sim.readers.layout.labelling import (
    PLINK_MISSING,
    Labelling,
    column_labellings,
    default_labelling,
    row_labellings,
)
from pcsrrr_sim.readers.layout.sheet import Sheet
from pcsrrr_sim.readers.names import pair_up
from pcsrrr_sim.readers.settings import Layout

MOST_NAMES = 0.7  # of two headers, that must be shared before both files are transposed
NEARLY_ALL = 0.8  # of two columns of whole numbers, that must be shared before they are ids
BY_CHANCE = 2  # labels that two unrelated lists may share
PLINK_IDS = 2  # columns: FID and IID


@dataclass(frozen=True)
class Candidate:
    """A labelling of each of two sheets."""

    x: Labelling
    y: Labelling

    @cached_property
    def matches(self) -> dict[int, int]:
        return pair_up(self.x.labels, self.y.labels)

    @property
    def agrees(self) -> bool:
        """Say whether most of the shorter list of labels is in the longer one.

        Whole numbers that could be a variable must also have one name, or nearly all agree.
        """
        x, y, matches = self.x, self.y, len(self.matches)
        if self.are_declared:
            return 2 * matches > max(min(len(set(x.labels)), len(set(y.labels))), BY_CHANCE)
        shorter, longer = sorted([len(x.labels), len(y.labels)])
        are_columns_of_numbers = not (x.in_columns or y.in_columns) and all(
            map(str.isdigit, x.labels)
        )
        if are_columns_of_numbers and not self.has_one_name:
            return matches > max(NEARLY_ALL * longer, BY_CHANCE)
        return 2 * matches > max(shorter, BY_CHANCE)

    @property
    def are_declared(self) -> bool:
        return self.x.is_declared and self.y.is_declared

    @property
    def has_one_name(self) -> bool:
        return self.x.name.lower() == self.y.name.lower() != ""

    @property
    def is_counted(self) -> bool:
        return self.x.is_counted and self.y.is_counted

    @property
    def has_a_count(self) -> bool:
        return self.x.is_counted or self.y.is_counted

    @property
    def row_numbers(self) -> int:
        """Return how many of the two labellings are only numbers of rows."""
        return self.x.has_row_numbers + self.y.has_row_numbers


def propose_together(x: Sheet, y: Sheet, by_order: bool) -> tuple[Layout, Layout]:
    """Propose the layouts of two files that describe the same samples."""
    x, y = _with_header_settled(x, y), _with_header_settled(y, x)
    in_rows = [row_labellings(one, _names(other)) for one, other in ((x, y), (y, x))]
    default = Candidate(default_labelling(x), default_labelling(y))
    by_rows = [pair for pair in _agreeing(*in_rows) if not _hides_row_names(pair, default)]
    real = [pair for pair in by_rows if not pair.is_counted]
    counts_differ = len(default.x.table.values) != len(default.y.table.values)
    is_stated = default.x.in_columns or default.y.in_columns
    if not real and (counts_differ or is_stated or not by_order):
        turned = _turned(x, y, in_rows, default, counts_differ or is_stated)
        if turned is not None:
            return _layouts(turned, [])
    if not by_rows:
        return _layouts(default, [])
    return _layouts(_best_of(by_rows, by_order), by_rows)


def propose_for_model(
    sheet: Sheet, needed: Sequence[str], predictors: Sequence[str], covariates: Sequence[str]
) -> Layout:
    """Propose the layout of new samples, from a model's names. Some predictors are needed."""

    def names_most(labelling: Labelling) -> bool:
        return 2 * len(pair_up(predictors, labelling.labels)) > len(needed or predictors)

    header = column_labellings(replace(sheet, layout=replace(sheet.layout, samples=None)))
    is_named = bool(header) and names_most(header[0])
    if is_named:
        sheet = replace(sheet, layout=sheet.layout.completed_by(Layout(header=True)))
    elif sheet.layout.samples is None:
        first = Labelling(sheet, default_labelling(sheet).header, columns=(0,))  # names may repeat
        for labelling in [*row_labellings(sheet), first]:
            if labelling.columns and names_most(labelling):
                turned = Labelling(sheet, labelling.header, in_columns=True)
                return sheet.layout.completed_by(replace(turned.layout(), id=labelling.layout().id))
    if sheet.layout.samples == "columns" or sheet.layout.id is not None:
        return default_labelling(sheet).layout()
    # A column that the model knows is no id. Any other first column of whole numbers is one.
    options = row_labellings(sheet)
    table = options[0].table
    used = set(pair_up(predictors, table.columns or []).values())
    roles = used | set(pair_up(covariates, table.columns or []).values())
    for labelling in options:
        is_first = labelling.columns == (0,) and 0 not in roles and table.columns is not None
        is_free = labelling.columns and not used & set(labelling.columns)
        if is_free and (labelling.is_declared or is_first):
            return labelling.layout()
    return Labelling(sheet, options[0].header).layout()


def _names(sheet: Sheet) -> set[str]:
    return {name.lower() for name in default_labelling(sheet).table.columns or () if name}


def _agreeing(left: Sequence[Labelling], right: Sequence[Labelling]) -> list[Candidate]:
    pairs = (Candidate(a, b) for a in left for b in right if a.labels and b.labels)
    return [pair for pair in pairs if pair.agrees]


def _hides_row_names(pair: Candidate, default: Candidate) -> bool:
    """Say whether a pair would overrule a file's row names by a variable that counts the rows."""
    for own, usual, other in ((pair.x, default.x, pair.y), (pair.y, default.y, pair.x)):
        has_other_names = bool(usual.labels) and not usual.is_counted
        if pair.is_counted and other.has_row_numbers and not own.is_declared and has_other_names:
            return True
    return False


def _with_header_settled(sheet: Sheet, other: Sheet) -> Sheet:
    """Take a first line that looks like names for a sample, if the other file has that sample."""
    if sheet.first_line is None or not sheet.header_is_likely or not sheet.first_line[0]:
        return sheet
    theirs = default_labelling(other)
    is_sample = not theirs.is_counted and sheet.first_line[0] in theirs.labels
    is_sample = is_sample and not theirs.in_columns and sheet.first_line[-1] not in theirs.labels
    begin_alike = other.first_line is not None and other.first_line[0] == sheet.first_line[0]
    if is_sample and begin_alike and sheet.layout.header is None and other.layout.header is None:
        raise Refusal(
            f"{sheet.source} and {other.source}: both begin with {sheet.first_line[0]!r} and "
            "numbers, which could be a header or a sample.",
            *(
                Remedy(
                    f"If it is {what}", {each.option: {"header": word} for each in (sheet, other)}
                )
                for what, word in (("a header", "yes"), ("a sample", "no"))
            ),
        )
    return replace(sheet, header_is_likely=not is_sample)


def _turned(
    x: Sheet, y: Sheet, in_rows: list[list[Labelling]], default: Candidate, rows_misfit: bool
) -> Candidate | None:
    """Return the pair in which one sheet, or both, has its samples in columns."""
    in_columns = [column_labellings(sheet) for sheet in (x, y)]
    x_turned, y_turned = _agreeing(in_columns[0], in_rows[1]), _agreeing(in_rows[0], in_columns[1])
    x_turned = [pair for pair in x_turned if rows_misfit or not pair.has_a_count]
    y_turned = [pair for pair in y_turned if rows_misfit or not pair.has_a_count]
    both_turned = _both_turned(_agreeing(*in_columns), default, rows_misfit)
    # A few labels can meet by chance, so a reading that pairs far fewer than another is dropped.
    most = max((len(pair.matches) for pair in x_turned + y_turned + both_turned), default=0)
    x_turned = [pair for pair in x_turned if 2 * len(pair.matches) > most]
    y_turned = [pair for pair in y_turned if 2 * len(pair.matches) > most]
    if x_turned and y_turned and not (x_turned[0].is_counted or y_turned[0].is_counted):
        raise Refusal(
            f"{x.source} and {y.source}: the header of each has the other's ids, so either could "
            "be transposed.",
            *(
                Remedy(f"If the samples of {x.source} are in {way}", {x.option: {"samples": way}})
                for way in ("columns", "rows")
            ),
        )
    if x_turned or y_turned:
        return min(x_turned + y_turned, key=lambda pair: pair.is_counted)
    return both_turned[0] if both_turned else None


def _both_turned(pairs: list[Candidate], default: Candidate, rows_misfit: bool) -> list[Candidate]:
    """Keep the pairs of headers that share enough for both files to have samples in columns."""
    found = []
    for pair in pairs:
        # Two files of one form share their header too, so their rows must also fail to fit.
        has_other_rows = bool(default.x.labels and default.y.labels) and not pair.x.is_counted
        samples = [each.table.width - len(_label_columns(each, pair)) for each in (pair.x, pair.y)]
        shared = len(pair.matches) - bool(pair.x.labels[0] == pair.y.labels[0] == "")
        needed_share = 1 if pair.is_counted else MOST_NAMES
        is_most = shared > BY_CHANCE and shared >= needed_share * max(samples)
        if is_most and (rows_misfit or has_other_rows):
            found.append(pair)
    return found


def _label_columns(labelling: Labelling, pair: Candidate) -> tuple[str, ...]:
    layout = labelling.layout(samples=_samples_of(labelling, pair))
    return (*(layout.id or ()), *(layout.ignore or ()))


def _samples_of(labelling: Labelling, pair: Candidate) -> set[int]:
    """Return the columns of a transposed sheet that the other has as samples."""
    if not labelling.in_columns:
        return set()
    found = set(pair.matches if labelling is pair.x else pair.matches.values())
    if pair.x.in_columns and pair.y.in_columns:  # both may have a column of names, too
        found -= set(_columns_of_row_names(labelling))
    return found


def _columns_of_row_names(labelling: Labelling) -> tuple[int, ...]:
    sheet = replace(labelling.sheet, layout=replace(labelling.sheet.layout, samples=None))
    columns = default_labelling(sheet).columns
    if columns:
        return columns
    # A plain word before ids that all have digits heads the names of the variables.
    corner, *others = (any(map(str.isdigit, label)) for label in labelling.labels)
    return (0,) if all(others) and not corner else ()


def _best_of(pairs: list[Candidate], by_order: bool) -> Candidate:
    """Choose the pair of labellings that holds the ids.

    Numbers of rows give way to real ids. Real ids that disagree are left to the user.
    """
    fewest = min(pair.row_numbers for pair in pairs)
    contenders = [pair for pair in pairs if pair.row_numbers == fewest]
    named = [pair for pair in contenders if pair.has_one_name or pair.are_declared]
    contenders = sorted(named or contenders, key=lambda pair: not pair.has_one_name)
    best = max(contenders, key=lambda pair: (pair.are_declared, len(pair.matches)))
    for rival in contenders:
        disagrees = any(best.matches.get(i, j) != j for i, j in rival.matches.items())
        if disagrees and not by_order and (rival.has_one_name or not best.has_one_name):
            raise Refusal(
                f"{best.x.sheet.source} and {best.y.sheet.source}: {_described(best)} and "
                f"{_described(rival)} could both be the sample ids, but they pair the rows "
                "differently.",
                *map(_stating, (best, rival)),
            )
    return best


def _stating(pair: Candidate) -> Remedy:
    condition = f"If it is {_described(pair)}"
    if pair.has_one_name:
        return Remedy(condition, {"id": pair.x.name})
    sides = (pair.x, pair.y)
    return Remedy(condition, {s.sheet.option: {"id": s.layout().settings()["id"]} for s in sides})


def _described(pair: Candidate) -> str:
    x, y = (each.name or f"@{(each.columns or (0,))[0] + 1}" for each in (pair.x, pair.y))
    return repr(x) if x == y else f"{x!r} with {y!r}"


def _layouts(chosen: Candidate, agreeing: list[Candidate]) -> tuple[Layout, Layout]:
    """Return both layouts. Any column that agrees with the other file's ids is left out."""
    layouts = []
    for side, own, other in (("x", chosen.x, chosen.y), ("y", chosen.y, chosen.x)):
        twins = [p for p in agreeing if p.has_one_name or _orders_alike(p, chosen)]
        labels = {j for pair in twins for j in getattr(pair, side).columns}
        layout = own.layout(labels, _samples_of(own, chosen))
        if other.name == "IID" and not own.header and own.columns in ((0,), (1,)):
            layout = _as_plink_phenotypes(own, other, layout)
        layouts.append(layout)
    return layouts[0], layouts[1]


def _orders_alike(pair: Candidate, chosen: Candidate) -> bool:
    return all(chosen.matches.get(i, j) == j for i, j in pair.matches.items())


def _as_plink_phenotypes(own: Labelling, plink: Labelling, layout: Layout) -> Layout:
    """Read a file with no header as PLINK's phenotypes, if FID and IID come first."""
    second = Labelling(own.sheet, header=False, columns=(1,))
    if own.table.width <= PLINK_IDS or not Candidate(plink, second).agrees:
        return layout
    proposal = replace(layout, id=("@2",), ignore=("@1",), missing=PLINK_MISSING)
    return own.sheet.layout.completed_by(proposal)
