"""The five methods of the solver."""

from dataclasses import dataclass, fields
from typing import Any

from pcsrrr_sim.arrays import Members
from pcsrrr_sim.models.base import convergence_message
from pcsrrr_sim.models.tuned import BY_NAME
from pcsrrr_sim.solver import REVISION
from pcsrrr_sim.solver.warmup import ensure_compiled
from pcsrrr_sim.study.methods.fit import Fit, Job, tuned_text

# The settings of release 0.1.0. A method's key holds these always, and any later one only away
# from its default. So a setting that a release adds leaves the keys of stored fits as they are.
ALWAYS_IN_KEY = frozenset(
    "alpha early_stop fit_intercept lam_min_ratio lams max_iter n_lams null_space rank relax "  # noqa: SIM905
    "relax_ridge relax_theta rule standardize theta tol".split()
)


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
