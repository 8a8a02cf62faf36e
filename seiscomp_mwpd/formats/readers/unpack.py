"""Finds the files under a path: in folders at any depth, and inside gzip, bzip2, xz, zip, tar."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.formats.readers import limits
from seiscomp_mwpd.formats.readers.limits import OverLimit, check_limit

HEAD_BYTES = 8192
_CHUNK_BYTES = 16 * 2**20
_ARCHIVE_FAULTS = (
    OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile, tarfile.TarError,
    lzma.LZMAError,
)  # fmt: skip


@dataclass(frozen=True)
class Blob:
    """A file's name and first bytes. The rest is read only when it is wanted."""

    name: str
    head: bytes
    read: Callable[[], bytes]
    size_bytes: int = 0  # where it is known


def read_file(path: Path, size: int = -1, limit_bytes: int | None = None) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: not an ordinary file")
        if size < 0:
            check_limit(
                str(path), "bytes", path.stat().st_size, limit_bytes or limits.MAX_FILE_BYTES
            )
        with path.open("rb") as stream:
            return stream.read(size)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def files_under(folder: Path) -> list[Path]:
    found: list[Path] = []
    visited = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        visited.add(os.path.realpath(parent))
        folders[:] = sorted(
            name
            for name in folders
            if not name.startswith(".") and os.path.realpath(Path(parent, name)) not in visited
        )
        found += [Path(parent, name) for name in sorted(names) if not name.startswith(".")]
        check_limit(str(folder), "files", len(found), limits.MAX_FILES)
    return found


class Unpacker:
    """Counts what it unpacks, across all the files of one measurement."""

    def __init__(self) -> None:
        self._unpacked_bytes = 0
        self._members = 0

    def blobs(self, path: Path) -> Iterator[Blob]:
        head = read_file(path, HEAD_BYTES)
        yield from self._opened(Blob(str(path), head, lambda: read_file(path), path.stat().st_size))

    def _opened(self, blob: Blob, depth: int = 0) -> Iterator[Blob]:
        members = _members_of(blob)
        if members is None:
            yield blob
            return
        check_limit(blob.name, "archives within archives", depth + 1, limits.MAX_ARCHIVE_DEPTH)
        packed = blob.read()
        try:
            unpacked = [
                (name, self._drained(name, stream, len(packed)))
                for name, stream in members(blob.name, io.BytesIO(packed))
            ]
        except OverLimit:
            raise
        except _ARCHIVE_FAULTS as error:
            raise InputError(f"{blob.name}: cannot be unpacked ({error})") from None
        for name, data in unpacked:
            member = Blob(name, data[:HEAD_BYTES], partial(bytes, data), len(data))
            yield from self._opened(member, depth + 1)

    def _drained(self, name: str, stream: Any, packed_bytes: int) -> bytes:
        self._members += 1
        check_limit(name, "files", self._members, limits.MAX_FILES)
        most_bytes = max(limits.MAX_PACKING_RATIO * packed_bytes, 4 * _CHUNK_BYTES)
        chunks: list[bytes] = []
        while chunk := stream.read(_CHUNK_BYTES):
            chunks.append(chunk)
            self._unpacked_bytes += len(chunk)
            check_limit(name, "bytes unpacked", self._unpacked_bytes, limits.MAX_UNPACKED_BYTES)
            check_limit(
                name, "bytes unpacked from so small a file", sum(map(len, chunks)), most_bytes
            )
        return b"".join(chunks)


_Members = Iterator[tuple[str, Any]]


def _members_of(blob: Blob) -> Callable[[str, IO[bytes]], _Members] | None:
    if blob.head.startswith(b"\x1f\x8b"):
        return lambda name, data: iter([(name.removesuffix(".gz"), gzip.open(data))])
    if blob.head.startswith(b"BZh") and blob.head[4:10] == b"1AY&SY":
        return lambda name, data: iter([(name.removesuffix(".bz2"), bz2.open(data))])
    if blob.head.startswith(b"\xfd7zXZ\0"):
        return lambda name, data: iter([(name.removesuffix(".xz"), lzma.open(data))])
    if blob.head.startswith(b"PK\x03\x04"):
        return _zip_members
    return _tar_members if blob.head[257:262] == b"ustar" else None


def _zip_members(name: str, data: IO[bytes]) -> _Members:
    with zipfile.ZipFile(data) as archive:
        declared_bytes = sum(member.file_size for member in archive.infolist())
        check_limit(name, "bytes unpacked", declared_bytes, limits.MAX_UNPACKED_BYTES)
        for member in archive.infolist():
            if not member.is_dir() and not Path(member.filename).name.startswith("."):
                yield f"{name}/{member.filename}", archive.open(member)


def _tar_members(name: str, data: IO[bytes]) -> _Members:
    with tarfile.open(fileobj=data, mode="r:") as archive:
        for member in archive:
            if member.isfile() and not Path(member.name).name.startswith("."):
                yield f"{name}/{member.name}", archive.extractfile(member)
