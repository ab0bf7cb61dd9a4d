"""What the rank constraint and the penalties cost, beside MLasso, on the whole grid."""

from functools import partial
from statistics import geometric_mean

from benchmarks.common import DESIGNS, Race, show, timed
from benchmarks.real_data import R_FILES, race, real_sets
from pcsrrr_sim import ERRRCV, PCSRRRCV, SRRRCV, MLassoCV


def main() -> None:
    rows, ratios = [], []
    for problem in [*map(race, real_sets(R_FILES)), *map(Race.draw, DESIGNS)]:
        rank = min(3, problem.Y.shape[1] - 1)
        models = (
            MLassoCV(problem.lams),
            SRRRCV(problem.lams, rank=rank),
            ERRRCV(problem.lams / 0.5, rank=rank, alpha=0.5),
            PCSRRRCV(problem.lams, rank=rank, theta=0.003, groups=problem.groups),
        )
        fits = [partial(m.set_params(cv=problem.splits).fit, problem.X, problem.Y) for m in models]
        base, *others = (timed(fit)[0] for fit in fits)
        ratios.append([seconds / base for seconds in others])
        rows.append([problem.name, f"{base:.3g} s", *(f"{ratio:.2f}×" for ratio in ratios[-1])])
    means = [f"{geometric_mean(column):.2f}×" for column in zip(*ratios, strict=True)]
    show(
        "5-fold CV and refit on one path, as a multiple of MLasso's time.",
        ["problem", "MLasso", "SRRR", "ERRR, α = 0.5", "Proposed, θ = 0.003"],
        [*rows, ["geometric mean", "", *means]],
    )
