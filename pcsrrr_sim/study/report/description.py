"""A study in words, in the order of ADEMP (Morris, White and Crowther, 2019)."""

import json
from collections.abc import Iterator
from typing import Any

from pcsrrr_sim.common.messages import listed, plural
from pcsrrr_sim.common.text import without_folders
from pcsrrr_sim.models.parameters import LABELS, PARAMETERS
from pcsrrr_sim.models.tuned import BY_NAME
from pcsrrr_sim.render.table import Table, level_order, plain_table
from pcsrrr_sim.study.designs.built_in import GENERATORS
from pcsrrr_sim.study.designs.design import KeyLevels
from pcsrrr_sim.study.methods.built_in import BY_MODEL
from pcsrrr_sim.study.records import column_for
from pcsrrr_sim.study.report.estimates import Estimate
from pcsrrr_sim.study.report.notation import levels_of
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
    "number. Methods are compared by paired differences, with 95% intervals that are t "
    "intervals, lengthened on the side of a long tail. A ratio's interval is Fieller's.",
    "median": "Its Monte Carlo standard error is Maritz and Jarrett's. Methods are compared by "
    "differences of medians, with 95% t intervals from a paired bootstrap's standard error.",
}


def describe_study(view: View) -> list[str | Table]:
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
    if any("estimator" in each for each in results.manifest["methods"].values()):
        tuning += " A plug-in that tunes itself was offered those, but may use folds of its own."
    measures = "; ".join(f"{names.metric(k)}, {results.metrics[k].meaning}" for k in view.measures)
    count = plural(config["replicates"], "random split" if real else "replicate")
    return [
        " ".join([f"Aims. {view.settings.get('aim') or aim}", *view.notes]),
        f"Data-generating mechanism. {_real_data(view) if real else _simulation(view)}",
        *_signal_to_noise(view),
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
    words = {
        k: listed((names.level(k, each) for each in values), "or") for k, values in levels.items()
    }
    grid = "; ".join(f"{names.factor(k)} = {text}" for k, text in words.items())
    scenarios = f"The study has {plural(len(results.scenarios), 'scenario')}"
    scenarios += f", with {grid}." if grid else "."
    scenarios += _on_shared_draws(view)
    blocks = as_list(results.manifest["config"]["design"])
    sentences = []
    for generator in dict.fromkeys(block.get("generator") for block in blocks):
        if generator in GENERATORS:
            own = [
                s for s in results.scenarios if s.get("generator") in (None, generator or "paper")
            ]
            values = {k: sorted({s[k] for s in own}, key=level_order) for k in results.factors}
            some = [block for block in blocks if block.get("generator") == generator]
            kind = GENERATORS[generator]
            sentences += [kind.describe(KeyLevels(kind, values, some))] if own else []
        else:
            quoted = _quoted(results.manifest.get("generator_description"))
            sentences.append(
                f"Data were drawn by the function {without_folders(generator)}.{quoted}"
            )
    return " ".join([*sentences, scenarios])


def _on_shared_draws(view: View) -> str:
    config, names = view.results.manifest["config"], view.names()
    text = ""
    shared = [names.factor(column_for(key)) for key in as_list(config.get("share_draws") or [])]
    if shared:
        text += f" All levels of {listed(shared)} were drawn from the same random numbers."
    if config.get("vary"):
        varied = listed(map(names.factor, config["vary"]))
        text += f" The levels of {varied} change the methods alone, and have the same data."
    return text


def _signal_to_noise(view: View) -> Iterator[str | Table]:
    """Yield each scenario's mean signal-to-noise ratio, where the study has recorded it."""
    results, name = view.results, "signal_to_noise"
    if name not in results.manifest["metrics"] or name in results.manifest["own_metrics"]:
        return
    factors = [
        k for k in results.varying if k not in (results.manifest["config"].get("vary") or ())
    ]
    rows = {}
    for outcome in view.outcomes:
        found = (Estimate.of(outcome.values(name, method)) for method in results.methods)
        ratio = max(found, key=lambda each: each.count)  # every method has the same
        if ratio.count:
            rows[view.names().title(levels_of(outcome, factors))] = (
                f"{ratio.value:.3g}",
                f"{ratio.se:.2g}",
            )
    meaning = results.metrics[name].meaning
    if len(rows) == 1:
        [(ratio_text, _)] = rows.values()
        yield f"The mean signal-to-noise ratio is {ratio_text}. That is {meaning}."
    elif rows:
        caption = f"Each scenario's mean signal-to-noise ratio: {meaning}."
        body = [[title, *figures] for title, figures in rows.items()]
        yield plain_table("snr", caption, ["Scenario"], ["Ratio", "SE"], body)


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
        what = kind.description if kind else without_folders(settings.get("estimator", "a method"))
        details = [text for (key, value), text in _PHRASES.items() if settings.get(key) == value]
        values = {name: settings[key] for key, name in _LABELS.items() if settings.get(key)}
        details += [_candidates(*each) for each in (values | settings.get("params", {})).items()]
        if "keys" in settings:
            details.append("other settings that depend on the scenario")
        elif "n_lams" in settings and not settings["lams"]:
            details.append(f"λ among {settings['n_lams']} log-spaced values")
        ending = f", with {listed(details)}." if details else "."
        ending += _quoted(settings.get("description"))
        yield f"{view.names().method(label)} is {what}{ending}"


def _quoted(description: str | None) -> str:
    return f" In its own words: “{description}”" if description else ""


def _candidates(name: str, given: Any) -> str:
    if given == "cv":
        return f"the {name} tuned"
    values = [
        f"{v:g}" if type(v) in (int, float) else without_folders(json.dumps(v))
        for v in (given if isinstance(given, list) else [given])
    ]
    return f"{name} = {values[0]}" if len(values) == 1 else f"{name} in {{{', '.join(values)}}}"
