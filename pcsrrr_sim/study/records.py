"""What is recorded of each fit: the columns of ``replicates.csv``."""

from typing import Any

Record = dict[str, Any]
Values = dict[str, Any]  # a scenario's values, by column

FIT_COLUMNS = (
    *("lam", "theta", "alpha", "rank", "converged", "status", "seconds"),
    *("kkt", "selected", "edge", "tuned", "message"),
)
WARNING = "warning"

CHECKSUM = "data checksum"  # of the replicate's data; it is kept in the store alone

# Messages of failures that the runner tells apart from a method's own.
DIED = "its worker process died twice, perhaps by a crash or for lack of memory"
OTHER_DATA = "the data were drawn again, and differ from those of the replicate's other fits"

# Programs rely on the names and places of these columns, so the list is closed. Any other
# column comes after FIT_COLUMNS, and gives way to a design's key of the same name.
LEADING_METRICS = ("mse_b", "mse_y", "mse_y_train", "tpr", "tnr", "mspe")
RESERVED = ("replicate", "method", *LEADING_METRICS, *FIT_COLUMNS)


def column_for(design_key: str) -> str:
    """Name a design's key so that it cannot be taken for a result: rank becomes true_rank."""
    return f"true_{design_key}" if design_key in RESERVED else design_key


def failure(message: str) -> Record:
    """Return the record of a fit that failed."""
    return {"converged": False, "status": "failed", "message": one_line(message)}


def one_line(message: str) -> str:
    """Shorten a message to fit one cell of replicates.csv."""
    return " ".join(message.split())[:500]


def as_text(value: Any) -> str:
    """Write a scenario's value as a config would."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def is_level(value: Any, text: str) -> bool:
    """Is a scenario's value the one that a user has typed?"""
    try:
        return as_text(value) in (text, text.lower()) or value == float(text)
    except ValueError:
        return False


def describe(values: Values) -> str:
    """Write a scenario as ``--scenario`` takes it."""
    return ",".join(f"{column}={as_text(value)}" for column, value in values.items())
