"""What ``run --dry-run`` prints."""

from pathlib import Path

from pcsrrr_sim.common.messages import plural
from pcsrrr_sim.render.table import Table, plain_table
from pcsrrr_sim.study.config.schema import worker_memory
from pcsrrr_sim.study.records import describe
from pcsrrr_sim.study.running.plan import Plan


def describe_plan(plan: Plan, folder: Path, jobs: int) -> Table:
    """Return what `--dry-run` shows: each scenario's fits done and left, and its memory."""
    study, rows, peaks = plan.study, [], []
    for key, scenario in study.scenarios.items():
        memory = "unknown"
        if scenario.size:
            peaks.append(worker_memory(scenario.size, study.folds))
            memory = _size(peaks[-1])
        rows.append([describe(scenario.values), plan.done[key], plan.left(key), memory])
    sizes = (
        plural(len(study.conditions), "scenario"),
        plural(study.replicates, "replicate"),
        plural(len(study.methods), "method"),
    )
    notes = [f"Work left: {plural(plan.total(), 'fit')}, to be saved in {folder}."]
    for (label, cause), count in plan.reasons.items():
        notes.append(f"{plural(count, 'fit')} of {label} will be computed again: {cause}.")
    count = plan.total("measure")
    if count:
        notes.append(f"{plural(count, 'stored fit')} will gain a metric.")
    if study.plugins and plan.reused and plan.options.spot_check:
        notes.append("A run begins with a spot check of your code, which may find more to do.")
    if peaks:
        total = f"{_size(jobs * max(peaks))} for {plural(jobs, 'job')}"
        notes.append(f"Memory needed: about {_size(max(peaks))} a worker, so {total}.")
    else:
        notes.append("Memory needed: unknown, since only the generator knows its sizes.")
    headings = ["Fits done", "Fits left", "Memory"]
    caption = f"{study.name}: {' × '.join(sizes)}"
    return plain_table("plan", caption, ["Scenario"], headings, rows, notes)


def _size(count: float) -> str:
    gigabytes = count / 1e9
    return f"{gigabytes:,.1f} GB" if gigabytes >= 1 else f"{round(count / 1e6, -1):.0f} MB"
