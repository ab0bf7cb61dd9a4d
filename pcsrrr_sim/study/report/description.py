"""A study in words, in the order of ADEMP (Morris, White and Crowther, 2019)."""

import json
from collections.abc import Callable, Iterator
from typing import Any

from pcsrrr_sim.errors import listed, plural
from pcsrrr_sim.models.parameters import LABELS, PARAMETERS
from pcsrrr_sim.models.tuned import BY_NAME
from pcsrrr_sim.render.table import level_order
from pcsrrr_sim.study.designs.built_in import GENERATORS
from pcsrrr_sim.study.designs.paper import Design
from pcsrrr_sim.study.methods.baselines import BY_MODEL
from pcsrrr_sim.study.records import as_text, column_for
from pcsrrr_sim.study.report.view import View
from pcsrrr_sim.study.sections import as_list

_LABELS = LABELS | {"lams": LABELS["lam"], "components": "components"}
_PHRASES = {
    **{(name, v): text for name, each in PARAMETERS.items() for v, text in each.phrases.items()},
    ("groups", "none"): "the groups ignored",
    ("groups", "disjoint"): "the groups made disjoint",
}
_ERRORS = {
    "mean": "Its Monte Carlo standard error is their standard deviation over the root of their "
    "number. Methods are compared by paired differences, with 95% t intervals.",
    "median": "Its Monte Carlo standard error is Maritz and Jarrett's. Methods are compared by "
    "differences of medians, with 95% t intervals from a paired bootstrap's standard error.",
}
_CORRELATIONS = {
    "independent": "independent",
    "ar1": "correlated as rho^|i-j|",
    "exchangeable": "all correlated by rho",
    "blocks": "correlated by rho within each block",
}
_PLANTINGS = {
    "random": "chosen at random, each with coefficients of length 1",
    "leading": "those that the first components of X explain most of, with B along their own "
    "first components",
}
_SIGNALS = {
    "leading": "the leading principal components of",
    "trailing": "the trailing principal components of",
    "random": "random directions among",
}


def describe_study(view: View) -> list[str]:
    """Return paragraphs on a study's aim, data, estimands, methods and performance measures."""
    results, names = view.results, view.names()
    config, real = results.manifest["config"], results.is_real_data
    methods = listed(map(names.method, results.methods))
    varied = listed(map(names.factor, results.varying))
    aim = f"To {'compare' if len(results.methods) > 1 else 'evaluate'} {methods} in "
    aim += "predicting new samples" if real else "estimating a multivariate linear regression"
    aim += f", across values of {varied}." if varied else "."
    estimands = "The coefficient matrix B, the signal XB, and the set of active predictors."
    how = f"{config['cv']['folds']}-fold cross-validation. All methods had the same data and folds"
    if sizes := _validation_sizes(config):
        rows = f"{listed(map(str, sizes), 'or')} further rows"
        how = f"their error on a validation set of {rows}. All methods had the same data"
    tuning = f"Where there is more than one candidate, values were chosen by {how}."
    measures = "; ".join(f"{names.metric(k)}, {results.metrics[k].meaning}" for k in view.measures)
    count = plural(config["replicates"], "random split" if real else "replicate")
    return [
        " ".join([f"Aims. {view.settings.get('aim') or aim}", *view.notes]),
        f"Data-generating mechanism. {_real_data(view) if real else _simulation(view)}",
        f"Estimands. {'The responses of the samples that are held out.' if real else estimands}",
        f"Methods. {' '.join(_methods(view))} {tuning}",
        f"Performance measures. {measures}. Each is a {view.options.summary} over {count} "
        f"(seed {config['seed']}). {_ERRORS[view.options.summary]}",
    ]


def _validation_sizes(config: dict[str, Any]) -> list[int]:
    parts = [config["cv"], *as_list(config["cv"].get("cases", []))]
    return sorted({each["validation"] for each in parts if each.get("validation")})


def _simulation(view: View) -> str:
    results, names = view.results, view.names()
    levels = {
        k: sorted({s[k] for s in results.scenarios}, key=level_order) for k in results.factors
    }
    grid = "; ".join(f"{names.factor(k)} = {listed(values, 'or')}" for k, values in levels.items())
    scenarios = f"The study has {plural(len(results.scenarios), 'scenario')}"
    scenarios += f", with {grid}." if grid else "."
    if not results.is_papers_design:
        blocks = as_list(results.manifest["config"]["design"])
        generator = blocks[0]["generator"]
        if generator in GENERATORS:
            return f"{_built_in(generator, levels, blocks)} {scenarios}"
        return f"Data were drawn by the function {generator}. {scenarios}"

    def value(key: str, column: str = "") -> str:
        return listed(levels.get(column or key) or [f"{getattr(Design, key):g}"], "or")

    signals = listed((_SIGNALS[each] for each in levels.get("signal", ["leading"])), "or")
    groups = ""
    if "true" in levels["grouped"]:
        groups = (
            f" With groups, the predictors form {value('n_groups')} equal groups, of which "
            f"{value('active_groups')} share the active ones, each group with factors of its own."
        )
    return (
        "Following Goto, Yuki, Tanioka and Yadohisa (arXiv:2601.07202), Y = XB + E has n rows, p "
        f"predictors and {value('q')} responses, and E is independent Gaussian noise with standard "
        f"deviation {value('noise_sd')}. X is standard Gaussian, and a share τ of its columns also "
        f"carry r = {value('rank', 'true_rank')} common factors. Only those columns are active. "
        f"B = CDᵀ has rank r, where C holds {signals} the active columns, and D is random and "
        "orthonormal."
        f"{groups} Test rows come from the same population. " + scenarios
    )


def _built_in(generator: str, levels: dict[str, list[str]], blocks: list[Any]) -> str:
    def values(key: str) -> list[str]:
        return levels.get(column_for(key)) or [
            as_text(GENERATORS[generator].model_fields[key].default)
        ]

    def value(key: str) -> str:
        return listed(values(key), "or")

    given = dict.fromkeys(str(each["coefficients"]) for each in blocks if "coefficients" in each)
    is_drawn = any("coefficients" not in each for each in blocks)
    sentences = []
    if is_drawn:
        sentences.append(
            f"Y = XB + E has n rows and {value('q')} responses. B has rank {value('rank')}, and "
            f"{value('active')} rows that are not zero."
        )
    if given:
        opening = "Where coefficients are given," if is_drawn else "Y = XB + E has n rows, and"
        sentences.append(f"{opening} the columns of B are fixed at {listed(given, 'or')}.")
    if generator == "gaussian":
        laws = listed((_CORRELATIONS[each] for each in values("correlation")), "or")
        if values("correlation") != ["independent"]:
            laws += f", with rho = {value('rho')}"
        sentences.append(f"The p predictors are normal with unit variance, and {laws}.")
        if is_drawn:
            sentences.append("The first of them are active, each with coefficients of length 1.")
    else:
        scaled = " standardised" if values("standardize") == ["true"] else ""
        sentences.append(
            f"The rows are drawn from a real{scaled} X, and tested on other rows of it."
        )
        plantings = "; or they are ".join(_PLANTINGS[each] for each in values("signal"))
        sentences.append(f"The active predictors are {plantings}.")
    return " ".join([*sentences, *_errors(values)])


def _errors(values: Callable[[str], list[str]]) -> Iterator[str]:
    freedoms = values("error_df")
    laws = ("normal" if df == "null" else f"t with {df} degrees of freedom" for df in freedoms)
    correlated = ""
    if values("error_rho") != ["0"]:
        rhos = listed(values("error_rho"), "or")
        correlated = f", with a correlation of {rhos} between neighbouring responses"
    yield f"The errors are {listed(laws, 'or')}{correlated}."
    ratios, deviations = ([v for v in values(k) if v != "null"] for k in ("snr", "noise_sd"))
    if deviations:
        yield f"Their standard deviation is {listed(deviations, 'or')}."
    if "null" in values("noise_sd"):
        opening = "Otherwise the" if deviations else "The"
        yield f"{opening} signal's total variance is {listed(ratios, 'or')} times theirs."
    if values("missing") != ["0"]:
        yield f"A share {listed(values('missing'), 'or')} of the responses is missing at random."


def _real_data(view: View) -> str:
    manifest = view.results.manifest
    data, size = manifest["config"]["data"], manifest.get("data_size") or {}
    sizes = listed((each["n_train"] for each in view.results.scenarios), "or")
    scaled = {"train": "the training samples", "all": "all samples"}.get(data.get("scale_y"))
    sentences = [
        f"No data were simulated. {size.get('samples')} samples of {size.get('p')} predictors and "
        f"{size.get('q')} responses were split at random into {sizes} for training, and the rest "
        "for testing."
    ]
    if _validation_sizes(manifest["config"]):
        sentences.append("The validation rows were taken out of that rest.")
    if data.get("folds_by"):
        sentences.append(f"Rows with the same {data['folds_by']} stayed together.")
    if data.get("covariates"):
        sentences.append("Covariates were not penalised.")
    if data.get("impute"):
        sentences.append("Missing predictors were filled by their means in the training rows.")
    if scaled:
        sentences.append(f"Responses were scaled to unit variance in {scaled}.")
    return " ".join(sentences)


def _methods(view: View) -> Iterator[str]:
    for label, settings in view.results.manifest["methods"].items():
        kind = (BY_NAME | BY_MODEL).get(settings.get("model", ""))
        what = kind.description if kind else settings.get("estimator", "a method")
        details = [text for (key, value), text in _PHRASES.items() if settings.get(key) == value]
        values = {name: settings[key] for key, name in _LABELS.items() if settings.get(key)}
        details += [_candidates(*each) for each in (values | settings.get("params", {})).items()]
        if "keys" in settings:
            details.append("other settings that depend on the scenario")
        elif "n_lams" in settings and not settings["lams"]:
            details.append(f"λ among {settings['n_lams']} log-spaced values")
        ending = f", with {listed(details)}." if details else "."
        yield f"{view.names().method(label)} is {what}{ending}"


def _candidates(name: str, given: Any) -> str:
    if given == "cv":
        return f"the {name} tuned"
    values = [
        f"{v:g}" if type(v) in (int, float) else json.dumps(v)
        for v in (given if isinstance(given, list) else [given])
    ]
    return f"{name} = {values[0]}" if len(values) == 1 else f"{name} in {{{', '.join(values)}}}"
