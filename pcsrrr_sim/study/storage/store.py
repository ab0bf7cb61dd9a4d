"""Every record ever computed in a folder, in SQLite, keyed by what produced it."""

import json
import os
import re
import shutil
import sqlite3
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from pathlib import Path
from sqlite3 import Connection
from typing import Any

from filelock import FileLock, SoftFileLock, Timeout
from pydantic import TypeAdapter

from pcsrrr_sim.common.messages import RESUME, InputError, NewerFormatError, RunError, warn
from pcsrrr_sim.study.records import OTHER_DATA, TEXT_VALUES, WITH_INTERCEPT, CutOff, Record, Result
from pcsrrr_sim.study.storage.folder import Manifest, Provenance, key_in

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
FILE_NAME = "store.sqlite"
LOG_NAME, LOG_HEADER_BYTES = f"{FILE_NAME}-wal", 32
COPY_ATTEMPTS = 10

_RECORD = TypeAdapter(Record)

_ONE_FIT = "WHERE scenario = ? AND replicate = ? AND method = ?"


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


class Store:
    """A study's store.sqlite: a record and coefficients for each fit, and the runs behind them."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._connection, self._path = connection, path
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
        return Result(_checked(json.loads(record)), packed)

    def scenarios(self) -> list[str]:
        """Return the key of every scenario that has had a fit, in this study or an earlier one."""
        query = "SELECT scenario FROM records UNION SELECT scenario FROM replaced"
        return [scenario for (scenario,) in self._connection.execute(query)]

    def with_coefficients(self, scenario: str) -> set[tuple[int, str]]:
        query = "SELECT replicate, method FROM coefficients WHERE scenario = ?"
        return set(self._connection.execute(query, [scenario]))

    def records(self, scenario: str) -> dict[tuple[int, str], tuple[Record, int]]:
        """Return the record of each replicate and method, with the run that made it.

        A damaged one is taken out of use, so that its fit is computed again.
        """
        query = "SELECT replicate, method, record, run FROM records WHERE scenario = ?"
        found = {}
        for replicate, method, text, run in self._connection.execute(query, [scenario]).fetchall():
            try:
                found[replicate, method] = _checked(json.loads(text)), run
            except (ValueError, TypeError):
                warn(
                    f"{self._path}: a record of replicate {replicate} is damaged, and is not used."
                )
                self.invalidate([(scenario, replicate, method)])
        return found

    def add_labels(self, manifest: Manifest) -> None:
        """Note the keys that each label stands for in a study."""
        entries, scenarios = manifest["methods"].items(), manifest["scenarios"]
        rows = {(label, key_in(entry, each)) for label, entry in entries for each in scenarios}
        with self._connection:
            self._connection.executemany("INSERT OR IGNORE INTO labels VALUES (?, ?)", sorted(rows))

    def keys_of(self, label: str) -> set[str]:
        """Return every key that a label has stood for here, at any level of any factor."""
        query = "SELECT method FROM labels WHERE label = ?"
        return {key for (key,) in self._connection.execute(query, [label])}

    def checksums(self, scenario: str) -> dict[int, float]:
        """Return the checksum of each replicate's data, where one is stored."""
        sums = ((k, record.checksum) for (k, _), (record, _) in self.records(scenario).items())
        return {replicate: checksum for replicate, checksum in sums if checksum is not None}

    def runs(self) -> dict[int, Provenance]:
        rows = self._connection.execute("SELECT id, provenance FROM runs ORDER BY id")
        return {run: json.loads(provenance) for run, provenance in rows}


def _encoded(record: Record) -> str:
    """Write a record as JSON. It is checked first, as it will be when it is read."""
    return json.dumps(vars(_checked(vars(record))))


def _checked(fields: Any) -> Record:
    record: Record = _RECORD.validate_python(fields)
    for name, value in record.values.items():
        if not isinstance(value, str if name in TEXT_VALUES else int | float) and value is not None:
            raise ValueError(f"its {name} is {value!r}")
    return record


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Open a folder's store, which no other process can open until it is closed."""
    path, lock = folder / FILE_NAME, folder / f".{FILE_NAME}.lock"
    with ExitStack() as stack:
        try:
            stack.enter_context(_locked(lock))
        except Timeout as error:
            raise InputError(
                f"{folder}: another run is using this folder. Wait, or change --out. If that run "
                f"was killed on another machine, delete {error.lock_file}."
            ) from None
        yield stack.enter_context(_connected(path, path))


@contextmanager
def copy_of_store(folder: Path) -> Iterator[Store]:
    """Open a copy, which needs no lock or write access. With no store, it is an empty one."""
    with tempfile.TemporaryDirectory() as scratch:
        _copy_consistently(folder, Path(scratch))
        copy = Path(scratch, FILE_NAME)
        with _connected(copy, folder / FILE_NAME) as store:
            yield store


def _locked(path: Path) -> AbstractContextManager[Any]:
    """Take a lock, or a soft one on a disk that has no others, as a cluster's may not."""
    try:
        return FileLock(path).acquire(timeout=1)
    except Timeout:
        raise
    except (NotImplementedError, OSError):
        return SoftFileLock(path.with_suffix(".claim")).acquire(timeout=1)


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
def _connected(path: Path, shown: Path) -> Iterator[Store]:
    is_posix = os.name == "posix"  # where SQLite can be told to take no locks of its own
    name = f"{path.absolute().as_uri()}?vfs=unix-none" if is_posix else path
    try:
        with closing(sqlite3.connect(name, uri=is_posix, check_same_thread=False)) as connection:
            # With this, WAL needs no shared memory, so NFS works.
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            if version > STORE_FORMAT:
                raise NewerFormatError(shown, version)
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute("PRAGMA synchronous = NORMAL")
            migrate(connection, version)
            yield Store(connection, shown)
    except sqlite3.Error as error:
        raise _explained(error, shown) from None


def _explained(error: sqlite3.Error, path: Path) -> Exception:
    code = getattr(error, "sqlite_errorname", "")
    if code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")):
        return InputError(f"{path}: is damaged ({error}). Move it away to compute afresh.")
    return RunError(
        f"{path}: cannot be written ({error}). Is the disk full, or read-only? {RESUME}"
    )
