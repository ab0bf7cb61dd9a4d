"""Every record ever computed in a folder, in SQLite, keyed by what produced it."""

import json
import re
import shutil
import sqlite3
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from pcsrrr_sim.errors import RESUME, InputError, NewerFormatError, RunError
from pcsrrr_sim.locking import STALE, ClaimedError, claimed, has_locks
from pcsrrr_sim.older import with_marked_causes
from pcsrrr_sim.study.records import CutOff, Measurement, Record, Result
from pcsrrr_sim.study.storage.folder import Provenance

FILE_NAME = "store.sqlite"
LOG_NAME, LOG_HEADER_BYTES = f"{FILE_NAME}-wal", 32
COPY_ATTEMPTS = 10

# Each script takes a store from the version before it to its own, counted from 1.
_MIGRATIONS = (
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
)
STORE_FORMAT = len(_MIGRATIONS)

_METRIC_KEY = re.compile(r"metric \w+")
_ONE_FIT = "WHERE scenario = ? AND replicate = ? AND method = ?"


class Store:
    """A study's store.sqlite: a record and coefficients for each fit, and the runs behind them."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._turn = threading.Lock()  # joblib asks for tasks from a thread of its own

    def start_run(self, provenance: Provenance) -> int:
        with self._connection:
            insert = "INSERT INTO runs (provenance) VALUES (?)"
            return self._connection.execute(insert, [json.dumps(provenance)]).lastrowid or 0

    def save(
        self,
        run: int,
        scenario: str,
        replicate: int,
        fits: Mapping[str, Result],
    ) -> None:
        """Save a replicate's records and coefficients, by method, in one transaction."""
        with self._turn, self._connection as connection:
            for method, (record, packed) in fits.items():
                key = (scenario, replicate, method)
                connection.execute(f"INSERT INTO replaced SELECT * FROM records {_ONE_FIT}", key)
                row = (*key, record.status, _encoded(record), run)
                connection.execute("REPLACE INTO records VALUES (?, ?, ?, ?, ?, ?)", row)
                connection.execute(f"DELETE FROM coefficients {_ONE_FIT}", key)
                if packed is not None:
                    connection.execute(
                        "INSERT INTO coefficients VALUES (?, ?, ?, ?)", (*key, packed)
                    )

    def amend(self, scenario: str, replicate: int, records: Mapping[str, Record]) -> None:
        """Save records that have gained metrics."""
        rows = [(_encoded(each), scenario, replicate, method) for method, each in records.items()]
        with self._turn, self._connection as connection:
            connection.executemany(f"UPDATE records SET record = ? {_ONE_FIT}", rows)

    def invalidate(self, fits: Iterable[tuple[str, int, str]]) -> None:
        """Take fits out of use, each named by its scenario, replicate and method."""
        keys = list(fits)
        with self._turn, self._connection as connection:
            connection.executemany(f"INSERT INTO replaced SELECT * FROM records {_ONE_FIT}", keys)
            for table in ("records", "coefficients"):
                connection.executemany(f"DELETE FROM {table} {_ONE_FIT}", keys)

    def invalidated(self, scenario: str) -> set[tuple[int, str, int]]:
        """Return the replicate, method and run of each fit that was invalidated or replaced."""
        query = "SELECT replicate, method, run FROM replaced WHERE scenario = ?"
        return set(self._connection.execute(query, [scenario]))

    def fit(self, scenario: str, replicate: int, method: str) -> Result:
        query = f"SELECT record, packed FROM records NATURAL LEFT JOIN coefficients {_ONE_FIT}"
        with self._turn:
            record, packed = self._connection.execute(
                query, (scenario, replicate, method)
            ).fetchone()
        return Result(_decoded(record), packed)

    def scenarios(self) -> list[str]:
        """Return the key of every scenario that has had a fit, in this study or an earlier one."""
        query = "SELECT scenario FROM records UNION SELECT scenario FROM replaced"
        return [scenario for (scenario,) in self._connection.execute(query)]

    def with_coefficients(self, scenario: str) -> set[tuple[int, str]]:
        query = "SELECT replicate, method FROM coefficients WHERE scenario = ?"
        return set(self._connection.execute(query, [scenario]))

    def records(self, scenario: str) -> dict[tuple[int, str], tuple[Record, int]]:
        """Return the record of each replicate and method, with the run that made it."""
        query = "SELECT replicate, method, record, run FROM records WHERE scenario = ?"
        rows = self._connection.execute(query, [scenario])
        return {(r, m): (_decoded(record), run) for r, m, record, run in rows}

    def checksums(self, scenario: str) -> dict[int, float]:
        """Return the checksum of each replicate's data, where one is stored."""
        sums = ((k, record.checksum) for (k, _), (record, _) in self.records(scenario).items())
        return {replicate: checksum for replicate, checksum in sums if checksum is not None}

    def runs(self) -> dict[int, Provenance]:
        rows = self._connection.execute("SELECT id, provenance FROM runs ORDER BY id")
        return {run: json.loads(provenance) for run, provenance in rows}


def _encoded(record: Record) -> str:
    """Write a record as one flat JSON object. The keys of a user's metric begin with its own."""
    stored = record.columns({}) | _cut_off_keys("", record.cut_off)
    for key, (value, warning, cut_off, time) in record.own_metrics.items():
        stored |= {key: value} | _cut_off_keys(f"{key} ", cut_off)
        if warning:
            stored[f"{key} warning"] = warning
        if time:
            stored[f"{key} time"] = time
    if record.noise_checksum is not None:
        stored["noise checksum"] = record.noise_checksum
    if record.checksum is not None:
        stored["data checksum"] = record.checksum
    if record.has_other_data:
        stored["other data"] = True
    return json.dumps(stored)


def _cut_off_keys(prefix: str, cut_off: CutOff | None) -> dict[str, Any]:
    if cut_off is None:
        return {}
    return (
        {f"{prefix}died": True}
        if cut_off.timeout is None
        else {f"{prefix}timeout": cut_off.timeout}
    )


def _decoded(text: str) -> Record:
    stored = with_marked_causes(json.loads(text))

    def take_cut_off(prefix: str) -> CutOff | None:
        timeout, died = stored.pop(f"{prefix}timeout", None), stored.pop(f"{prefix}died", False)
        return CutOff(timeout) if timeout or died else None

    own = {
        key: Measurement(
            stored.pop(key),
            stored.pop(f"{key} warning", ""),
            take_cut_off(f"{key} "),
            stored.pop(f"{key} time", 0.0),
        )
        for key in list(filter(_METRIC_KEY.fullmatch, stored))
    }
    del stored["converged"]
    return Record(
        status=stored.pop("status"),
        message=stored.pop("message", ""),
        warning=stored.pop("warning", ""),
        own_metrics=own,
        checksum=stored.pop("data checksum", None),
        noise_checksum=stored.pop("noise checksum", None),
        cut_off=take_cut_off(""),
        has_other_data=stored.pop("other data", False),
        values=stored,
    )


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Open a folder's store, which no other process can open until it is closed."""
    path, claim = folder / FILE_NAME, folder / f"{FILE_NAME}.claim"
    with ExitStack() as stack:
        lockable = has_locks(folder)
        if not lockable:
            try:
                stack.enter_context(claimed(claim))
            except ClaimedError:
                raise InputError(
                    f"{folder}: another run is using this folder, as {claim.name} shows. If that "
                    f"run was killed, the claim lapses within {STALE} s."
                ) from None
        yield stack.enter_context(_connected(path, path, lockable))


@contextmanager
def copy_of_store(folder: Path) -> Iterator[Store]:
    """Open a copy, which needs no lock or write access. With no store, it is an empty one."""
    with tempfile.TemporaryDirectory() as scratch:
        _copy_consistently(folder, Path(scratch))
        copy = Path(scratch, FILE_NAME)
        with _connected(copy, folder / FILE_NAME, has_locks(copy.parent)) as store:
            yield store


def _copy_consistently(folder: Path, target: Path) -> None:
    """Copy a store that a run may be writing.

    SQLite's backup call needs a lock, which that run holds, and write access for WAL. But between
    checkpoints the database stands still and its log only grows, with a checksum in every frame.
    So a copy is sound if no checkpoint came while it was made.
    """
    for _ in range(COPY_ATTEMPTS):
        before = _checkpoint(folder)
        for name in (FILE_NAME, LOG_NAME):
            (target / name).unlink(missing_ok=True)
            with suppress(FileNotFoundError, NotADirectoryError):
                shutil.copyfile(folder / name, target / name)
        if _checkpoint(folder) == before:
            return
    raise InputError(f"{folder}: another run is using this folder. Try again when it has ended.")


def _checkpoint(folder: Path) -> list[object]:
    """Return what a checkpoint changes: the database's time and size, and the log's header."""
    marks: list[object] = []
    with suppress(FileNotFoundError, NotADirectoryError):
        status = (folder / FILE_NAME).stat()
        marks += [status.st_mtime_ns, status.st_size]
        with (folder / LOG_NAME).open("rb") as log:
            marks.append(log.read(LOG_HEADER_BYTES))
    return marks


@contextmanager
def _connected(path: Path, shown: Path, lockable: bool) -> Iterator[Store]:
    # SQLite refuses the URI of a Windows share, so one is used only where it has to be.
    name = path if lockable else f"{path.absolute().as_uri()}?vfs=unix-none"
    try:
        with closing(
            sqlite3.connect(name, timeout=1.0, uri=not lockable, check_same_thread=False)
        ) as connection:
            # The lock dies with the process. With it, WAL needs no shared memory, so NFS works.
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
            connection.execute("BEGIN EXCLUSIVE")
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            connection.commit()
            if version > STORE_FORMAT:
                raise NewerFormatError(shown, version)
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute("PRAGMA synchronous = NORMAL")
            for number, script in enumerate(_MIGRATIONS[version:], version + 1):
                connection.executescript(f"BEGIN; {script} PRAGMA user_version = {number}; COMMIT;")
            yield Store(connection)
    except sqlite3.Error as error:
        raise _explained(error, shown) from None


def _explained(error: sqlite3.Error, path: Path) -> Exception:
    code = getattr(error, "sqlite_errorname", "")
    if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return InputError(
            f"{path.parent}: another run is using this folder. Wait, or change --out."
        )
    if code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")):
        return InputError(f"{path}: is damaged ({error}). Move it away to compute afresh.")
    return RunError(
        f"{path}: cannot be written ({error}). Is the disk full, or read-only? {RESUME}"
    )
