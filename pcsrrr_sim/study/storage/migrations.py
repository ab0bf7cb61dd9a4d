"""The formats of ``store.sqlite``. Each step leads from the version before it to its own."""

import json
import re
from contextlib import suppress
from sqlite3 import Connection
from typing import Any

from pcsrrr_sim.study.records import OTHER_DATA, TEXT_VALUES, WITH_INTERCEPT, CutOff

_STEPS = (
    """
    CREATE TABLE runs (id INTEGER PRIMARY KEY, provenance TEXT NOT NULL);
    CREATE TABLE records (
        scenario TEXT, replicate INTEGER, method TEXT,
        status TEXT NOT NULL, record TEXT NOT NULL, run INTEGER NOT NULL REFERENCES runs,
        PRIMARY KEY (scenario, replicate, method)
    ) WITHOUT ROWID;
    """,
    """
    CREATE TABLE coefficients (
        scenario TEXT, replicate INTEGER, method TEXT, packed BLOB NOT NULL,
        PRIMARY KEY (scenario, replicate, method)
    );
    CREATE TABLE replaced AS SELECT * FROM records WHERE 0;
    """,
    """
    CREATE TABLE labels (label TEXT, method TEXT, PRIMARY KEY (label, method));
    UPDATE records SET record = nested(record);
    """,
)
STORE_FORMAT = len(_STEPS)
_DIED = "its worker process died twice, perhaps by a crash or for lack of memory"


def migrate(connection: Connection, version: int) -> None:
    """Bring a store from some version to the present one. Each step is one transaction."""
    connection.create_function("nested", 1, _nested)
    for number, script in enumerate(_STEPS[version:], version + 1):
        connection.executescript(f"BEGIN; {script} PRAGMA user_version = {number}; COMMIT;")


def _nested(text: str) -> str:
    """Rewrite a flat record of format 2 as the fields of a ``Record``. A damaged one stays."""
    with suppress(ValueError, TypeError, KeyError, AttributeError):
        return json.dumps(_fields(json.loads(text)))
    return text


def _fields(flat: dict[str, Any]) -> dict[str, Any]:
    def cut_off(prefix: str, message: str) -> CutOff | None:
        timeout, died = flat.pop(f"{prefix}timeout", None), flat.pop(f"{prefix}died", False)
        died = died or message == _DIED or "MemoryError: " in message  # all that 0.4.0 said of it
        return CutOff(timeout) if timeout or died else None

    reported = {
        k.removeprefix("reported "): flat.pop(k) for k in list(flat) if k.startswith("reported ")
    }
    own = {}
    for key in [each for each in flat if re.fullmatch(r"metric \w+", each)]:
        warning, time = flat.pop(f"{key} warning", ""), flat.pop(f"{key} time", 0.0)
        own[key] = flat.pop(key), warning, cut_off(f"{key} ", warning), time
    message = flat.pop("message", "")
    fields = {
        "status": flat.pop("status"),
        "message": message,
        "warning": flat.pop("warning", ""),
        "reported": reported,
        "own_metrics": own,
        "checksum": flat.pop("data checksum", None),
        "noise_checksum": flat.pop("noise checksum", None),
        "cut_off": cut_off("", message),
        "has_other_data": flat.pop("other data", message == OTHER_DATA),
    }
    del flat["converged"]
    if flat.get("selected") is None and flat.get("mse_y") is not None:  # it held the intercept too
        flat |= {new: flat.get(old) for old, new in WITH_INTERCEPT.items()}
        flat |= dict.fromkeys([*WITH_INTERCEPT, "relative_error"])
    values = {k: v for k, v in flat.items() if k in TEXT_VALUES or not isinstance(v, str)}
    return fields | {"values": values}  # without the hash of the data that 0.3.0 kept
