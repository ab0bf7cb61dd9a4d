"""Tidy data as CSV."""

import pandas as pd

from pcsrrr_sim.readers.names import guard


def as_csv(frame: pd.DataFrame) -> str:
    """Write a frame as CSV, with no text that a spreadsheet would run as a formula."""
    frame = frame.map(lambda value: guard(value) if isinstance(value, str) else value)
    return str(
        frame.rename(columns=guard).to_csv(index=False, float_format="%.7g", lineterminator="\n")
    )


def matrix_csv(frame: pd.DataFrame) -> str:
    """The same for a matrix of numbers, with every digit, and with its index if that is named."""
    guarded = frame.rename(index=lambda label: guard(str(label)), columns=guard)
    return str(guarded.to_csv(index=frame.index.name is not None, lineterminator="\n"))
