"""What is recorded of each fit: the columns of ``replicates.csv``."""

from typing import Any, Literal

Record = dict[str, Any]
Values = dict[str, Any]  # a scenario's values, by column

SIMULATION_METRICS = ("mse_b", "mse_y", "mse_y_train", "tpr", "tnr")
DATA_METRICS = ("mspe",)
FIT_COLUMNS = (
    *("lam", "theta", "alpha", "rank", "converged", "status", "seconds"),
    *("kkt", "selected", "edge", "tuned", "message"),
)
RESERVED = ("replicate", "method", *SIMULATION_METRICS, *DATA_METRICS, *FIT_COLUMNS)

MetricName = Literal[
    "mse_b", "mse_y", "mse_y_train", "tpr", "tnr", "mspe",
    "rank", "rank_found", "selected", "at_edge", "seconds",
]  # fmt: skip


def column_for(design_key: str) -> str:
    """Name a design's key so that it cannot be taken for a result: rank becomes true_rank."""
    return f"true_{design_key}" if design_key in RESERVED else design_key


def failure(message: str) -> Record:
    return {"converged": False, "status": "failed", "message": " ".join(message.split())[:500]}


def as_text(value: Any) -> str:
    """Write a scenario's value as a config would."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def describe(values: Values) -> str:
    """Write a scenario as ``--scenario`` takes it."""
    return ",".join(f"{column}={as_text(value)}" for column, value in values.items())
