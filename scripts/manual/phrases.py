"""The sentences of the README and the manual that quote figures. Each figure is in «»."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pcsrrr_sim.study.report.paper.printed import ROUNDING
from pcsrrr_sim.study.report.paper.printed import printed as bundled
from scripts.manual.benchmark_tables import rates
from scripts.manual.sources import (
    ROOT,
    TABLES,
    benchmark,
    fits,
    geometric_mean,
    means,
    outcomes,
    printed,
    ratios,
    span,
    study,
)
from scripts.manual.study_tables import (
    GROUPED,
    UNGROUPED,
    VERY_CLOSE,
    contest,
    contest_ratios,
    matches,
)

GRID_STEP = 0.05  # of λ/n, on which the printed cells seem to lie


def all_phrases() -> Iterator[str]:
    of_the_paper = _match, _mismatches, _fitted, _sensitivity
    for part in (*of_the_paper, _extensions, _contest, _planted, _benchmarks):
        yield from part()


def _match() -> Iterator[str]:
    cells = printed(*UNGROUPED).query("table <= 2")
    rivals, proposed = cells.query("method != 'Proposed'"), cells.query("method == 'Proposed'")
    gaps = {metric: some["gap"].abs() for metric, some in rivals.groupby("metric")}
    yield f"rivals' errors are a median of «{gaps['mse_y_train'].median():.1%}» from the printed"
    own = proposed.query("metric == 'mse_y_train'")
    yield f"the rivals' TPR differs by «{gaps['tpr'].mean():.3f}» on average"
    yield (
        f"mean gap on Tables 1–2 is «{gaps['tnr'].mean():.2f}», and "
        f"«{_agreeing(rivals[rivals['metric'] == 'tnr'])}» of their"
    )
    times = (1 / (1 + own["gap"])).set_axis(pd.MultiIndex.from_frame(own[["p", "n"]]))
    large = times.loc["400"].drop("100")
    yield f"the printed errors are «{span(large, '.1f')}» times ours"
    yield f"At p = 200 they are up to «{times.loc['200'].max():.1f}» times"
    every = fits(*TABLES, "table5")
    assert (every["status"] == "ok").all()
    yield f"All «{len(every):,}» fits of Tables 1–5"
    elastic = fits(*TABLES).query("method in ('MElastic', 'ERRR')")
    yield f"the edge, in «{elastic['edge'].str.contains('alpha_max').mean():.0%}» of their fits"
    edges = fits(*GROUPED).query("method == 'Proposed'")["edge"]
    yield f"its lowest θ in «{edges.str.contains('theta_min').mean():.0%}» of its fits"


def _mismatches() -> Iterator[str]:
    errors, p = means("mse_y", *TABLES), means("mse_b", *TABLES).index.get_level_values("p")
    below = errors < means("mse_b", *TABLES).mul(p.astype(int), axis=0)
    yield f"Of our «{below.size}» cells, «{below.to_numpy().sum()}» break"
    paper = bundled("tables-1-4")
    bound = (paper["mse_b"] - ROUNDING) * paper["p"].astype(int)
    yield f"Of the printed cells, «{(paper['mse_y'] + ROUNDING < bound).sum()}» do"
    both = paper.pivot_table("mse_y", ["p", "n", "tau", "method"], "grouped")
    yield f"Tables 1–2 by a median of «{(both['true'] / both['false'] - 1).abs().median():.1%}»"
    times = printed(*GROUPED).query("metric == 'mse_y_train'")["gap"] + 1
    yield f"gives «{span(times, '.1f')}» times the printed errors"
    inferred, alike = ratios(*TABLES), ratios("equal-footing")
    yield f"ERRR's `mse_y` is «{span(inferred['ERRR'], '.1f')}» times"
    yield f"grids it is [«{span(alike['ERRR'], '.2f')}» times]"
    errr, srrr = ([geometric_mean(x[name]) for x in (inferred, alike)] for name in ("ERRR", "SRRR"))
    yield f"ERRR has «{errr[0]:.2f}» times Proposed's"
    yield f"and «{errr[1]:.2f}» times when both"
    yield f"«{srrr[0]:.2f}» times its error with the inferred ones, and «{srrr[1]:.2f}» times"
    own = fits(*TABLES).query("method == 'Proposed'")
    yield f"Its TNR averages «{own['tnr'].mean():.2f}»"
    yield f"false discovery rate averages «{own['fdr'].mean():.2f}»"


def _fitted() -> Iterator[str]:
    names, steps = ("as-printed", "as-printed-3-4"), []
    for name in names:
        for method in ("MLasso", "MElastic", "ERRR"):
            cases = study(name).manifest["config"]["methods"][method]["cases"]
            steps += [case["lams"] / case["when"]["n"] / GRID_STEP for case in cases]
    yield f"In «{np.isclose(steps, np.round(steps)).sum()}» of the «{len(steps)}» cells of MLasso"
    own = printed(*names).query("method == 'Proposed'")
    mse_b, errors = (matches(own, metric) for metric in ("mse_b", "mse_y_train"))
    yield (
        f"the printed MSE_B in «{mse_b.sum()}» of «{len(mse_b)}» cells, and the printed error in "
        f"«{errors.sum()}»"
    )
    largest = own.query("metric == 'mse_y_train'")["gap"].abs().max()
    yield f"where the error is up to «{largest:.0%}» from the printed one"
    stopped = fits(*names).query("method == 'Proposed'")
    yield (
        f"«{(stopped['status'] != 'ok').mean():.0%}» of Algorithm 1's fits have not "
        f"converged, and their median KKT violation is «{stopped['kkt'].median():.1f}» times λ"
    )
    control, chosen = (_matching_both(name) for name in ("converged", "cells"))
    yield f"the error in «{control}» of the 36 cells, and Algorithm 1 does in «{chosen}»"
    (outcome,) = outcomes("as-printed-5")
    a, b, c = (outcome.estimate("mspe", name) for name in ("MLasso", "MElastic", "ERRR"))
    yield (
        f"errors become «{a.value:.3f}», «{b.value:.3f}» and «{c.value:.3f}», each with a standard "
        f"error of about «{np.mean([a.se, b.se, c.se]):.3f}»"
    )


def _matching_both(name: str) -> int:
    cells = pd.read_csv(ROOT / f"results/inference/{name}.csv").query("method == 'Proposed'")
    return int((cells[["mse_b_gap", "error_gap"]].abs() <= VERY_CLOSE).all(axis=1).sum())


def _sensitivity() -> Iterator[str]:
    own = means("signal_to_noise", "equal-footing").groupby(["grouped", "p", "tau"]).mean()
    yield f"very high: «{span(own['Proposed'], '.0f')}»"
    noise = ratios("sensitivity-noise", metric="relative_error")
    high, low = (span(noise["SRRR"].xs(snr, level="snr"), ".2f") for snr in ("60", "0.25"))
    yield f"SRRR has «{high}» times its error at a ratio of 60, and «{low}» times at 0.25"
    errr = span(noise["ERRR"].xs("500", level="n"), ".2f")
    yield f"has «{errr}» times Proposed's error at n = 500"
    by_rank = means("relative_error", "sensitivity-rank")["Proposed"].unstack("fitted_rank")
    below, above = (by_rank[rank] / by_rank["3"] for rank in "25")
    yield f"is «{span(below, '.0f')}» times as large at rank 2, and «{span(above, '.2f')}» times at"
    groups = ratios("sensitivity-groups", metric="relative_error")["SRRR"].xs("100", level="n")
    right, wrong = (groups.xs(share, level="wrong_groups").item() for share in "01")
    yield f"«{right:.2f}» times Proposed's error with the true groups, and «{wrong:.2f}» times"
    signals = ratios("sensitivity-direction", metric="relative_error")["SRRR"].unstack("signal")
    leading, others = signals.pop("leading"), signals.stack()
    yield f"«{span(leading, '.2f')}» times its error there, and «{span(others, '.2f')}» times in"


def _extensions() -> Iterator[str]:
    flat = ratios("flat-top")
    yield f"regression has «{geometric_mean(flat.loc['false']['PCR']):.2f}» of Proposed's error"
    yield f"has «{geometric_mean(flat['Flat top'] / flat['Oracle']):.2f}» times the oracle's"
    chosen = fits("flat-top").query("method == 'Flat top'")["tuned"]
    yield f"k = 3 in «{chosen.str.contains('relax_free_components=3').mean():.0%}» of its fits"
    tnr, tpr = (means(metric, "flat-top")["Flat top"].min() for metric in ("tnr", "tpr"))
    yield f"scenario is «{tnr:.3f}», and its lowest TPR is «{tpr:.3f}»"
    found = fits("flat-top-limits").query("method == 'Flat top' and true_rank == '1'")
    tpr = found.groupby("n")["tpr"].mean()
    yield f"its TPR is «{tpr['100']:.2f}» at n = 100, and «{tpr['500']:.2f}» at"
    limits = ratios("flat-top-limits")["Flat top"].xs("trailing", level="signal")
    yield f"it has «{limits.min():.1f}» to «{limits.max():.0f}» times Proposed's error, unless"
    refits = ratios("relaxed").agg(geometric_mean)
    yield (
        f"also has «{refits['Relaxed']:.2f}» of Proposed's error, though a relaxed ERRR has "
        f"«{refits['Relaxed ERRR']:.2f}»"
    )
    fdr, tpr = means("fdr", "relaxed").mean(), means("tpr", "relaxed").min()
    yield f"selects there, «{fdr['Proposed']:.0%}» is false"
    yield f"of what Relaxed selects «{fdr['Relaxed']:.1%}»"
    yield f"is «{tpr['Relaxed']:.2f}», against Proposed's «{tpr['Proposed']:.2f}»"
    ranks = fits("rank").assign(is_true=lambda each: each["rank"] == each["true_rank"].astype(int))
    shares = ranks.pivot_table("is_true", ["n", "true_rank"], "method")
    yield (
        f"true rank in «{span(shares['CV'], '.0%')}» of the replicates, and `1se` in "
        f"«{shares['CV 1se'].min():.0%}» of all"
    )
    yield f"has «{geometric_mean(ratios('rank', to='CV')['CV 1se']):.1f}» times the error. So"
    others = ratios("overlap", to="Overlapping").query("overlap != '0'").drop(columns="Overlapping")
    small, large = (span(others.xs(n, level="n").stack(), ".2f") for n in ("100", "500"))
    yield f"they have «{small}» times the error. At n = 500 these ratios are «{large}»"
    alike = fits("equal-footing")
    yield f"«{(alike['edge'] != '').sum()}» of «{len(alike):,}» choices then lie on an edge"


def _contest() -> Iterator[str]:
    srrr, flat = contest_ratios("SRRR") - 1, contest_ratios("Tuned flat top") - 1
    yield f"SRRR is «{srrr['liver']:.0%}» worse on liver and «{srrr['wheat']:.0%}» on wheat"
    found = contest().values()
    worse = sum(each.ratio("mspe", "Tuned flat top", "Proposed").interval[0] > 1 for each in found)
    yield f"it is worse on «{worse}» of the six sets, by «{flat['meats']:.0%}» on meats"
    best = pd.DataFrame({m: contest_ratios(m) for m in study("contest-meats").methods}).min(axis=1)
    yield f"within «{(1 / best - 1).max():.1%}» of the best method"
    wide = {name: contest()[name] for name in ("chin07", "liver", "wheat")}
    pairs = [(each, method) for each in wide.values() for method in ("SRRR", "MLasso")]
    sizes, errors = (
        pd.Series([each.ratio(metric, method, "Proposed").value for each, method in pairs])
        for metric in ("selected", "mspe")
    )
    yield (
        f"they use «{span(sizes, '.0%')}» as many predictors as Proposed, for at most "
        f"«{errors.max() - 1:.0%}» more"
    )


def _planted() -> Iterator[str]:
    found = ratios("real-predictors").reset_index().set_index(["signal", "name"])
    flat = found["Tuned flat top"]
    yield (
        f"it has «{flat['leading', 'wheat']:.2f}» of Proposed's error on wheat and "
        f"«{flat['leading', 'yeast']:.2f}» on yeast. With the random signal it is worse on "
        f"«{(flat['random'] > 1).sum()}» of"
    )
    fdr = means("fdr", "real-predictors").mean()
    yield f"«{fdr['Proposed']:.0%}» of what Proposed selects is false"
    yield f"«{fdr['Plain refit']:.0%}» of what the plain refit"
    chin = fits("real-predictors").query("name == 'chin07' and signal == 'leading'")
    tpr = chin.groupby("method")["tpr"].mean()
    yield (
        f"Proposed finds «{tpr['Proposed']:.0%}» of the planted ones, where SRRR finds "
        f"«{tpr['SRRR']:.0%}». ERRR's ridge penalty finds «{tpr['ERRR']:.0%}»"
    )


def _benchmarks() -> Iterator[str]:
    planted = rates("selection", "signal == 'planted'", "data")
    every = planted.loc["all"]
    yield f"predictors, «{every['selected: false']:.0%}» of the selected ones are false"
    yield f"finds «{every['sets: found']:.0%}» of the planted ones, with"
    yield f"«{every['sets: false']:.1%}» of its sets false"
    yield f"64 rows it finds only «{planted['sets: found']['liver']:.0%}»"
    noise = benchmark("selection").query("data == 'all' and statement == 'sets: any'")
    noise = noise[noise["signal"].str.endswith("noise")]
    count = noise["out_of"].sum()
    yield f"With no signal, «{noise['rate'] @ noise['out_of']:.0f}» of «{count:.0f}» data sets"
    thin = rates("selection", "signal == 'half spread'", "data").loc["all"]
    yield f"predictors, «{thin['sets: false']:.0%}» of the sets hold none"
    yield f"spread signal in only «{thin['said to be spread']:.0%}» of"
    named = benchmark("named").iloc[0]
    yield f"were named in «{named['rate']:.1%}» of a further «{named['out_of']:,}»"
    covered = benchmark("coverage")
    yield (
        f"covered «{span(covered['at 90%'], '.1%')}» of the new values, and the 80% intervals "
        f"«{span(covered['at 80%'], '.1%')}»"
    )
    loss = benchmark("scaling").eval("unscaled / scaled")
    yield (
        f"«{geometric_mean(loss) - 1:.0%}» higher on average over nine real data sets, and "
        f"«{loss.max() - 1:.0%}» higher"
    )
    searches, costly = benchmark("search"), benchmark("search-costly")
    assert searches["converged"].equals(searches["searches"])
    yield (
        f"All «{searches['searches'].sum()}» searches converged, and the CV error was at most "
        f"«{searches['excess'].max():.2%}» higher"
    )
    yield f"every model, it was at most «{costly['excess'].max():.2%}» higher"
    cost = benchmark("folds").eval("default / independent")
    yield (
        f"On «{len(cost)}» real sets, none was refused, and the test error rose by "
        f"«{geometric_mean(cost) - 1:.1%}» on average and by «{cost.max() - 1:.0%}» at most"
    )
    best = benchmark("intervals").query("statement.str.startswith('clearly best of 2')")
    yield f"clearly best in «{span(best['rate'], '.1%')}» of the studies"


def _agreeing(cells: pd.DataFrame) -> int:
    return int((cells["verdict"] == "agrees").sum())
