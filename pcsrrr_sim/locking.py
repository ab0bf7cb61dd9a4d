"""Locks between processes, also on file systems that have none, as clusters' often do."""

import errno
import os
import platform
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

HEARTBEAT = 5  # seconds between the signs of life of a claim's holder
STALE = 60  # seconds without one, after which the holder is taken to be dead


class ClaimedError(Exception):
    """Another live process has the claim."""


def has_locks(folder: Path) -> bool:
    """Try both kinds of lock on a file that nobody else can hold."""
    if os.name != "posix":
        return True
    import fcntl

    try:
        with tempfile.NamedTemporaryFile(dir=folder, prefix=".lock-") as file:
            for lock in (fcntl.flock, fcntl.lockf):
                lock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                lock(file, fcntl.LOCK_UN)
    except OSError as error:
        return error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL)
    return True


@contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Stand in for a lock with a file that names its holder, who keeps it fresh."""
    if path.exists() and _is_abandoned(path):
        path.unlink(missing_ok=True)
    try:
        with path.open("x") as file:
            file.write(f"{platform.node()} {os.getpid()}")
    except FileExistsError:
        raise ClaimedError from None
    done = threading.Event()

    def beat() -> None:
        while not done.wait(HEARTBEAT):
            with suppress(OSError):
                os.utime(path)

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        done.set()
        path.unlink(missing_ok=True)


def _is_abandoned(path: Path) -> bool:
    try:
        host, _, pid = path.read_text().rpartition(" ")
        if host == platform.node() and pid.isdigit() and not psutil.pid_exists(int(pid)):
            return True
        return time.time() - path.stat().st_mtime > STALE
    except FileNotFoundError:
        return True
