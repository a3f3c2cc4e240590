"""Files that are written whole or not at all, by one run at a time."""

import errno
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from montecarlo.checks.check import StudyError

# Seconds between tries. A virus scanner or a backup lets go of a file within moments.
_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.5)
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)


class HeldOpen(PermissionError):
    """The folder can be written, but another program will not let the file be replaced."""


def write_atomically(path: Path, content: bytes, patient: bool = True) -> None:
    """A file that is replaced keeps its permissions, and a link keeps pointing at it."""
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        path.write_bytes(content)
        return
    target = path.resolve() if path.is_symlink() else path
    partial = target.with_name(f".{target.name}.partial")
    try:
        partial.unlink(missing_ok=True)  # one left by a crash may be read-only
        with partial.open("wb") as file:
            _copy_permissions(target, partial)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _replace(partial, target, _PAUSES if patient else ())
    except OSError as error:
        kind = HeldOpen if isinstance(error, HeldOpen) else OSError
        raise kind(error.errno, f"cannot write {path}: {error.strerror}") from error
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """The system drops the lock when its holder dies, so a crash leaves nothing to clean up."""
    path.parent.mkdir(parents=True, exist_ok=True)
    marker = path.with_name(f".{path.name}.lock")
    lock: filelock.BaseFileLock = filelock.FileLock(marker)
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise StudyError(f"{path} is locked: another run is writing it") from None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        with suppress(OSError):
            marker.unlink()
        lock = _soft_lock(path)
    try:
        yield
    finally:
        with suppress(OSError):
            marker.unlink()
        lock.release()


def _soft_lock(path: Path) -> filelock.BaseFileLock:
    """For a folder without locks, as on some network drives: a file that exists while held."""
    marker = path.with_name(f".{path.name}.soft.lock")
    lock = filelock.SoftFileLock(marker)
    try:
        lock.acquire(timeout=0.2)  # long enough to clear the marker of a dead process
    except filelock.Timeout:
        raise StudyError(
            f"{path} is locked: another run is writing it; if none is, delete {marker}"
        ) from None
    return lock


def _copy_permissions(source: Path, target: Path) -> None:
    with suppress(OSError, AttributeError):  # Windows has no chown
        os.chown(target, -1, source.stat().st_gid)
    with suppress(OSError):
        shutil.copymode(source, target)


def _replace(partial: Path, path: Path, pauses: tuple[float, ...]) -> None:
    for pause in (*pauses, None):
        try:
            partial.replace(path)
            return
        except OSError as error:
            if not isinstance(error, PermissionError) and error.errno != errno.EBUSY:
                raise
            if pause is None:
                raise HeldOpen(error.errno, "another program may be holding it open") from error
            time.sleep(pause)
