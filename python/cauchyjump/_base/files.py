"""Reading and writing whole files: a reader never sees half of one."""

import io
import os
import stat
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .errors import InputError, shown
from .options import flag
from .types import PathLike

STANDARD_OUTPUT = "-"
# What this package writes has one of these near an end: within so many bytes.
MARK, SAVED_FIT, _ENDS = "cauchyjump_version", b'{"format": "cauchyjump fit"', 2**16
# As many as Linux follows.
_MOST_LINKS = 40
_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def as_path(path: PathLike) -> Path:
    try:
        if "\0" in os.fspath(path):
            raise TypeError
        return Path(path)
    except TypeError:
        raise InputError(f"a file name is needed, not {shown(path)}") from None


def descriptor_of(path: PathLike) -> int | None:
    """The open descriptor that `-`, /dev/stdout, /dev/fd/3 or a link to one of them stands for."""
    if os.fspath(path) == STANDARD_OUTPUT:
        return 1
    target, folder = Path(path), os.path.realpath("/dev/fd")
    for _ in range(_MOST_LINKS):
        if target.name.isdecimal() and os.path.realpath(target.parent) == folder:
            return int(target.name)
        if not os.path.islink(target):
            return None
        target = target.parent / target.readlink()
    raise InputError(f"cannot write {path}: its links go round in a circle")


def check_writable(path: PathLike) -> Path:
    """Fail before the work rather than after it."""
    target = as_path(path)
    with _writing(path):
        if descriptor_of(path) is not None:
            return target
        folder = target.resolve().parent
        if target.is_dir():
            raise InputError(f"cannot write {target}: it is a folder")
        if not folder.is_dir():
            missing = folder if target.parent.is_dir() else target.parent
            raise InputError(f"cannot write {target}: the folder {missing} does not exist")
        # Renaming would get round a file's own permissions, and so would being root.
        if target.exists() and not (target.stat().st_mode & _WRITE_BITS and os.access(target, os.W_OK)):
            raise InputError(f"cannot write {target}: it is read-only")
        if _is_replaceable(target) and not os.access(folder, os.W_OK):
            raise InputError(f"cannot write {target}: the folder {folder} is read-only")
    return target


def is_marked(head: bytes, tail: bytes) -> bool:
    """Whether a file with these first and last bytes bears this package's mark.

    A script that names it does not.
    """
    is_script = b"\0" not in head and not head.startswith((b"{", b"<", b"%"))
    return not is_script and (MARK.encode() in head + tail or head.startswith(SAVED_FIT))


def check_replaceable(
    path: PathLike,
    overwrite: bool,
    is_ours: Callable[[bytes, bytes], bool] = is_marked,
    how: str = "overwrite=True",
) -> None:
    """Unless told to `overwrite`, only an empty file or one that `is_ours` gives way."""
    target = check_writable(path)
    if flag(overwrite, "overwrite") or _is_stream(path) or not target.exists():
        return
    with _writing(path), target.open("rb") as stream:
        head = stream.read(_ENDS)
        stream.seek(max(0, target.stat().st_size - _ENDS))
        if head and not is_ours(head, stream.read()):
            raise InputError(
                f"{target} exists, and is not such a file of cauchyjump's: choose another name, or pass {how}"
            )


def _is_replaceable(target: Path) -> bool:
    return target.is_file() or not target.exists()


@contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if isinstance(error, BrokenPipeError) and descriptor_of(path) == 1:
            raise
        name = "standard output" if path == STANDARD_OUTPUT else path
        raise InputError(f"cannot write {name}: {error.strerror or error}") from error


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A scratch name to write to. It takes the place of `path` only once the block has succeeded.

    A descriptor, a pipe or a device cannot be replaced, and gets a copy instead.
    """
    target = check_writable(path)
    with _writing(path):
        if _is_stream(path):
            with tempfile.TemporaryDirectory() as folder:
                yield (scratch := Path(folder, "output"))
                write_pieces(path, [scratch.read_bytes()])
            return
        target = target.resolve()
        scratch = target.with_name(f".{uuid.uuid4().hex}.partial")
        try:
            # The copy of a private file must be private from its first byte.
            scratch.touch(0o600 if target.exists() else 0o666, exist_ok=False)
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                scratch.chmod(stat.S_IMODE(target.stat().st_mode))
            scratch.replace(target)
        finally:
            with suppress(OSError):
                scratch.unlink()


def _is_stream(path: PathLike) -> bool:
    return descriptor_of(path) is not None or not _is_replaceable(Path(path))


def write_pieces(path: PathLike, pieces: Iterable[bytes]) -> None:
    """An open descriptor is written where it stands: opening its name anew would erase a log."""
    target = check_writable(path)
    with _writing(path), ExitStack() as stack:
        descriptor, stream = descriptor_of(path), None
        if descriptor in (1, 2) and (standard := sys.stdout if descriptor == 1 else sys.stderr):
            standard.flush()
        if os.fspath(path) == STANDARD_OUTPUT and isinstance(sys.stdout, io.StringIO):
            sys.stdout.writelines(piece.decode(errors="replace") for piece in pieces)
            return
        if os.fspath(path) == STANDARD_OUTPUT:
            stream = getattr(sys.stdout, "buffer", None)
        # An unbuffered stream may write a part of what it is given, and call that success.
        if not isinstance(stream, io.BufferedIOBase):
            if not _is_stream(path):
                target = stack.enter_context(replacing(path))
            place = target if descriptor is None else descriptor
            stream = stack.enter_context(open(place, "wb", closefd=descriptor is None))
        stream.writelines(pieces)
        stream.flush()


def write_text(path: PathLike, text: str) -> None:
    write_pieces(path, [text.encode()])


def read_bytes(path: PathLike, limit: int) -> bytes:
    source = as_path(path)
    try:
        _check_size(source.stat().st_size, str(source), limit)
        with source.open("rb") as stream:
            return read_stream(stream, str(source), limit)
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror or error}") from error


def read_stream(stream: BinaryIO, name: str, limit: int) -> bytes:
    content = bytearray()
    while block := stream.read(2**20):
        content += block
        _check_size(len(content), name, limit)
    return bytes(content)


def _check_size(size: int, name: str, limit: int) -> None:
    if size > limit:
        raise InputError(f"{name} is larger than the size limit of {limit // 2**20} MiB")
