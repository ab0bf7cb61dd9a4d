"""Every record ever computed in a folder, in SQLite, keyed by what produced it."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pcsrrr_sim.errors import InputError, NewerFormatError, RunError
from pcsrrr_sim.study.records import Record

STORE_FORMAT = 1
FILE_NAME = "store.sqlite"

_SCHEMA = f"""
BEGIN;
CREATE TABLE runs (id INTEGER PRIMARY KEY, provenance TEXT NOT NULL);
CREATE TABLE records (
    scenario TEXT, replicate INTEGER, method TEXT,
    status TEXT NOT NULL, record TEXT NOT NULL, run INTEGER NOT NULL REFERENCES runs,
    PRIMARY KEY (scenario, replicate, method)
) WITHOUT ROWID;
PRAGMA user_version = {STORE_FORMAT};
COMMIT;
"""


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def start_run(self, provenance: dict[str, Any]) -> int:
        with self._connection:
            insert = "INSERT INTO runs (provenance) VALUES (?)"
            return self._connection.execute(insert, [json.dumps(provenance)]).lastrowid or 0

    def save(self, run: int, scenario: str, replicate: int, records: dict[str, Record]) -> None:
        """Save a replicate's records, by method, in one transaction."""
        rows = [
            (scenario, replicate, method, record["status"], json.dumps(record), run)
            for method, record in records.items()
        ]
        with self._connection:
            self._connection.executemany("REPLACE INTO records VALUES (?, ?, ?, ?, ?, ?)", rows)

    def statuses(self, scenario: str) -> dict[tuple[int, str], str]:
        """Return the status of each replicate and method."""
        query = "SELECT replicate, method, status FROM records WHERE scenario = ?"
        return {(r, m): status for r, m, status in self._connection.execute(query, [scenario])}

    def records(self, scenario: str) -> dict[tuple[int, str], tuple[Record, int]]:
        """Return the record of each replicate and method, with the run that made it."""
        query = "SELECT replicate, method, record, run FROM records WHERE scenario = ?"
        rows = self._connection.execute(query, [scenario])
        return {(r, m): (json.loads(record), run) for r, m, record, run in rows}

    def runs(self) -> dict[int, dict[str, Any]]:
        rows = self._connection.execute("SELECT id, provenance FROM runs ORDER BY id")
        return {run: json.loads(provenance) for run, provenance in rows}


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Open a folder's store, which no other process can open until it is closed."""
    path = folder / FILE_NAME
    connection = None
    try:
        connection = sqlite3.connect(path, timeout=1.0)
        # The lock dies with the process. With it, WAL needs no shared memory, so NFS works.
        connection.execute("PRAGMA locking_mode = EXCLUSIVE")
        connection.execute("BEGIN EXCLUSIVE")
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        connection.commit()
        if version > STORE_FORMAT:
            raise NewerFormatError(path, version)
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = NORMAL")
        if not version:
            connection.executescript(_SCHEMA)
        yield Store(connection)
    except sqlite3.Error as error:
        raise _explained(error, path) from None
    finally:
        if connection is not None:
            connection.close()


def _explained(error: sqlite3.Error, path: Path) -> Exception:
    code = getattr(error, "sqlite_errorname", "")
    if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return InputError(
            f"{path.parent}: another run is using this folder. Wait, or change --out."
        )
    if code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")):
        return InputError(f"{path}: is damaged ({error}). Move it away to compute afresh.")
    return RunError(
        f"{path}: cannot be written ({error}). Is the disk full, or read-only? Finished "
        "replicates are kept, and the same command goes on from there."
    )
