"""Bytes from and to the disk: bounded reading, and writing that never leaves half a file."""

from __future__ import annotations

import contextlib
import gzip
import io
import os
import stat
import sys
import zlib
from pathlib import Path

from ...core.errors import InputError, suggestion
from . import limits

PathLike = str | os.PathLike[str]

_CHUNK = 2**24


def read_bytes(path: PathLike) -> bytes:
    """Return the content of a file or pipe, decompressed if it is gzip."""
    try:
        with open(path, "rb") as file:
            _check_size(path, os.fstat(file.fileno()).st_size)
            data = _read_bounded(path, file)
        return _read_bounded(path, gzip.GzipFile(fileobj=io.BytesIO(data))) if data[:2] == b"\x1f\x8b" else data
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip file is damaged: {error}") from None
    except FileNotFoundError:
        raise InputError(f"{path}: no such file{near_file(Path(path))}") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a directory, not a file") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {os.fspath(path)[:300]!r}: {_reason(error)}") from None


def _read_bounded(path: PathLike, file: io.BufferedIOBase) -> bytes:
    data = io.BytesIO()
    while chunk := file.read(_CHUNK):
        _check_size(path, data.tell() + len(chunk))
        data.write(chunk)
    return data.getvalue()


def _check_size(path: PathLike, size: int) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(f"{path}: the file is too large; the limit is {limits.FILE_BYTES // 2**20} MiB, uncompressed")


def near_file(path: Path) -> str:
    try:
        return suggestion(path.name, sorted(os.listdir(path.parent)))
    except OSError:
        return ""


def _reason(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()


def write_atomically(path: PathLike, data: str | bytes) -> None:
    """Replace a file with `data` in one step, or leave it as it was.

    A link is followed, and a replaced file keeps its permissions. A pipe or device is simply written to.
    """
    try:
        content = data.encode() if isinstance(data, str) else data
        if (descriptor := _descriptor(path)) is not None:
            sys.stdout.flush()
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(content)
        elif target := _replaceable(path):
            _replace(target, content)
        else:
            with open(path, "wb") as stream:
                stream.write(content)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {path}: {_reason(error)}") from None


def check_writable(path: PathLike) -> None:
    """Refuse an output path that `write_atomically` would refuse, before work is spent on its content."""
    try:
        if _descriptor(path) is None and (target := _replaceable(path)):
            spare = _spare(target)
            spare.open("xb").close()
            spare.unlink()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {path}: {_reason(error)}") from None


def _descriptor(path: PathLike) -> int | None:
    """Return the open descriptor that the path names. Replacing the file behind it would undo a shell's `>>`."""
    name = os.fspath(path)
    folder, _, number = name.rpartition("/")
    if folder in ("/dev/fd", "/proc/self/fd") and number.isdecimal():
        return int(number)
    return {"-": 1, "/dev/stdout": 1, "/dev/stderr": 2}.get(name)


def _replaceable(path: PathLike) -> Path | None:
    """Return the regular file that the path names or would name, or None for a pipe or device."""
    target = Path(os.path.realpath(path))
    if os.fspath(path).endswith("/") or target.is_dir():
        raise OSError("it is a directory; give a file name")
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            return None
    except FileNotFoundError:
        if not target.parent.is_dir():
            raise OSError("its directory does not exist") from None
        return target
    if not os.access(target, os.W_OK):
        raise OSError("it is read-only")
    return target


def _spare(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.tmp")


def _replace(target: Path, content: bytes) -> None:
    spare = _spare(target)
    try:
        with spare.open("xb") as file:
            with contextlib.suppress(OSError):  # a new file, or a file system with no permissions
                os.fchmod(file.fileno(), stat.S_IMODE(target.stat().st_mode))
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(spare, target)
    except BaseException:
        with contextlib.suppress(OSError):
            spare.unlink()
        raise
