"""The solver's five methods, and baselines. A baseline's fields are its keys in a config."""

from dataclasses import dataclass, fields
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import AfterValidator, Field

from pcsrrr_sim import solver
from pcsrrr_sim.common.arrays import Floats, Members
from pcsrrr_sim.models.base import Regressor, convergence_message
from pcsrrr_sim.models.baselines import BASELINES, tune_baseline
from pcsrrr_sim.models.checking import check_observed
from pcsrrr_sim.models.fixed import SRRR
from pcsrrr_sim.models.partition import Partition
from pcsrrr_sim.models.tuned import BY_NAME, SRRRCV
from pcsrrr_sim.solver import REVISION
from pcsrrr_sim.solver.data.training import Coordinates
from pcsrrr_sim.solver.warmup import ensure_compiled
from pcsrrr_sim.study.methods.fit import Fit, Job, tuned_text
from pcsrrr_sim.study.sections import Count, OneOrMore, Section

# The settings of release 0.1.0. A method's key holds these always, and any later one only away
# from its default. So a setting that a release adds leaves the keys of stored fits as they are.
ALWAYS_IN_KEY = frozenset(
    "alpha early_stop fit_intercept lam_min_ratio lams max_iter n_lams null_space rank relax "  # noqa: SIM905
    "relax_ridge relax_theta rule standardize theta tol".split()
)
_SORTED = AfterValidator(lambda values: sorted(set(values)))


@dataclass(frozen=True)
class BuiltIn:
    """One of the five methods, as a study's entry sets it up."""

    model: str
    params: dict[str, Any]  # with sorted lists
    grouping: str = "given"
    revision: int = REVISION
    plugin: None = None

    @property
    def settings(self) -> dict[str, Any]:
        defaults = {each.name: each.default for each in fields(BY_NAME[self.model])}
        params = {
            name: value
            for name, value in self.params.items()
            if name in ALWAYS_IN_KEY or value not in (defaults[name], [defaults[name]])
        }
        grouping = {"groups": self.grouping} if self.model == "pcsrrr" else {}
        return {"model": self.model, **params, **grouping}

    def prepare(self) -> None:
        ensure_compiled()

    def fit(self, job: Job) -> Fit:
        params, groups = self.params.copy(), job.draw.groups
        params["unpenalized"] = job.draw.unpenalized
        if self.model == "pcsrrr" and groups and self.grouping != "none":
            params["groups"] = groups if self.grouping == "given" else _disjoint(groups)
        estimator = BY_NAME[self.model](**params)
        estimator.fit_dataset(job.dataset)
        chosen = estimator.chosen()
        details = {name: chosen.pop(name, None) for name in ("theta", "alpha", "lam", "rank")}
        details |= {
            "kkt": estimator.kkt_violation_,
            "edge": " ".join(estimator.edges_),
            "tuned": tuned_text(chosen),
        }
        message = "" if estimator.converged_ else convergence_message(estimator)
        return Fit.linear(estimator.coef_.T, estimator.intercept_, details, message)


def _disjoint(groups: Members) -> Members:
    """Keep each predictor in the last group that has it."""
    owner = {column: name for name, columns in groups.items() for column in columns}
    return {name: [j for j in columns if owner[j] == name] for name, columns in groups.items()}


class Baseline(Section):
    """The base of the baselines."""

    description: ClassVar[str]  # for a page

    model: str

    @property
    def settings(self) -> dict[str, Any]:
        return self.model_dump(exclude_defaults=True)

    @property
    def revision(self) -> int:
        return 1 if self.model in ("mean", "oracle") else 2  # 2 pools CV errors over cells

    @property
    def plugin(self) -> None:
        return None

    def prepare(self) -> None:
        ensure_compiled()

    def fit(self, job: Job) -> Fit:
        raise NotImplementedError


class MeanOnly(Baseline):
    """The training mean of each response."""

    description = "the mean of the training responses"

    def fit(self, job: Job) -> Fit:
        X, Y = job.draw.X, job.draw.Y
        check_observed(job.dataset)
        return Fit.linear(np.zeros((X.shape[1], Y.shape[1])), np.nanmean(Y, axis=0), {})


class LeastSquares(Baseline):
    """Least squares. With more predictors than rows, it is the solution of least norm."""

    description = "ordinary least squares"

    standardize: bool = False
    scale_y: bool = False

    def fit(self, job: Job) -> Fit:
        partition = Partition.of(job.dataset, np.array(job.draw.unpenalized, int))
        coordinates = Coordinates(self.standardize, self.scale_y)
        coefs, intercept, _, _ = tune_baseline("ridge", partition, coordinates, [0.0])
        return Fit.linear(coefs.T, intercept, {})


class ReducedRank(Baseline):
    """Reduced-rank regression: SRRR with λ = 0."""

    description = "reduced-rank regression"

    rank: Annotated[OneOrMore[Count], _SORTED] | Literal["cv"] = "cv"
    standardize: bool = False
    scale_y: bool = False

    @property
    def revision(self) -> int:
        return solver.REVISION

    def fit(self, job: Job) -> Fit:
        params = self.model_dump(exclude={"model"})
        params["unpenalized"] = job.draw.unpenalized
        estimator: Regressor = SRRRCV([0.0], **params)
        if self.rank != "cv" and len(self.rank) == 1:
            estimator = SRRR(0.0, **params).set_params(rank=self.rank[0])
        estimator.fit_dataset(job.dataset)
        details = {
            "rank": estimator.D_.shape[1],
            "edge": " ".join(getattr(estimator, "edges_", ())),
        }
        message = "" if estimator.converged_ else convergence_message(estimator)
        return Fit.linear(estimator.coef_.T, estimator.intercept_, details, message)


class _Tuned(Baseline):
    standardize: bool = False
    scale_y: bool = False

    def _fit(self, job: Job, candidates: Any) -> Fit:
        partition = Partition.of(job.dataset, np.array(job.draw.unpenalized, int))
        coordinates = Coordinates(self.standardize, self.scale_y)
        coefs, intercept, value, edge = tune_baseline(
            self.model, partition, coordinates, candidates
        )
        name = BASELINES[self.model].parameter
        chosen = (
            {name: float(value)} if name == "lam" else {"tuned": tuned_text({name: int(value)})}
        )
        return Fit.linear(coefs.T, intercept, chosen | {"edge": edge})


class PrincipalComponents(_Tuned):
    """Regression on a tuned number of principal components."""

    description = "principal component regression"

    components: Annotated[OneOrMore[Count], _SORTED] | None = None

    def fit(self, job: Job) -> Fit:
        return self._fit(job, self.components)


class PartialLeastSquares(PrincipalComponents):
    """Partial least squares, with a tuned number of components."""

    description = "partial least squares"


class Ridge(_Tuned):
    """Ridge regression, with one tuned λ for all responses."""

    description = "ridge regression"

    lams: Annotated[OneOrMore[Annotated[float, Field(ge=0)]], _SORTED] | None = None

    def fit(self, job: Job) -> Fit:
        return self._fit(job, self.lams)


class Oracle(Baseline):
    """Least squares on the true predictors, or on the leading components of each group's."""

    description = "least squares on the truly active predictors, as a reference"

    rank: Count | None = None
    components: Count | None = None

    def fit(self, job: Job) -> Fit:
        assert job.draw.B is not None
        X, Y = job.draw.X, job.draw.Y
        check_observed(job.dataset)
        active = np.flatnonzero(job.draw.B.any(axis=1))
        centred = X[:, active] - X[:, active].mean(axis=0)
        basis = self._basis(centred, active, job)
        weights = basis @ _least_squares(centred @ basis, Y)
        loadings = np.linalg.svd(centred @ weights, full_matrices=False)[2][: self.rank]
        coefs = np.zeros(job.draw.B.shape)
        coefs[active] = weights @ loadings.T @ loadings
        rank = min(len(loadings), basis.shape[1])
        return Fit.linear(coefs, np.nanmean(Y - X @ coefs, axis=0), {"rank": rank})

    def _basis(self, centred: Floats, active: Any, job: Job) -> Floats:
        every = np.eye(len(active))
        if self.components is None:
            return every
        true_groups = job.draw.true_groups or job.draw.groups or {"": active}
        groups = [np.isin(active, each) for each in true_groups.values()]
        blocks = [every[:, ~np.any(groups, axis=0)]]  # a predictor in no group stays as it is
        for inside in filter(np.any, groups):
            axes = np.linalg.svd(centred[:, inside], full_matrices=False)[2][: self.components]
            blocks.append(every[:, inside] @ axes.T)
        return np.hstack(blocks)


def _least_squares(centred: Floats, Y: Floats) -> Floats:
    """Fit each response to the rows in which it is observed."""
    if not np.isnan(Y).any():
        return np.asarray(np.linalg.lstsq(centred, Y - Y.mean(axis=0), rcond=None)[0])
    columns = []
    for response in Y.T:
        seen = ~np.isnan(response)
        rows = centred[seen] - centred[seen].mean(axis=0)
        columns.append(_least_squares(rows, response[seen, None]))
    return np.hstack(columns)


BY_MODEL: dict[str, type[Baseline]] = {
    "ols": LeastSquares,
    "rrr": ReducedRank,
    "pcr": PrincipalComponents,
    "pls": PartialLeastSquares,
    "ridge": Ridge,
    "oracle": Oracle,
    "mean": MeanOnly,
}
