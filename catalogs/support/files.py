"""Reading text as people really save it, and writing so that a file is never left half made."""

import codecs
import gzip
import hashlib
import math
import os
import re
import secrets
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import TracebackType

from catalogs.support import limits
from catalogs.support.errors import InputError, in_file, printable

_MOST_HASHED_BYTES = 64 << 20
_CLOCK_GRAIN_S = 2.0  # of the coarsest file systems
_ENCODINGS = ["utf_8", "utf_16", "latin_1"]
_LINE_END = re.compile(r"\r\n?")
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_+.\-]{0,23}")


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    try:
        if path.stat().st_size > limits.FILE_BYTES:
            raise in_file(path, f"larger than the limit of {limits.FILE_BYTES >> 20} MB")
        with path.open("rb") as raw:
            stream = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            content = stream.read(limits.FILE_BYTES + 1)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise in_file(path, "the compressed data is cut short or damaged") from error
    except OSError as error:
        raise in_file(path, (error.strerror or "cannot be read").lower()) from error
    if len(content) > limits.FILE_BYTES:
        raise in_file(path, f"unpacks to more than the limit of {limits.FILE_BYTES >> 20} MB")
    return content


def content_mark(path: Path) -> str:
    """Text that changes with a file's content. A very large file, which no table is, goes by its size and time."""
    try:
        status = path.stat()
        if status.st_size > _MOST_HASHED_BYTES:
            return f"{status.st_size} bytes at {status.st_mtime_ns}"
        if time.time() - status.st_ctime < _CLOCK_GRAIN_S:  # it could change again and keep these times
            return _hash(path)
        return _settled_hash(path.absolute(), status.st_ino, status.st_mtime_ns, status.st_ctime_ns)
    except OSError:
        return "unreadable"


def _hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@cache
def _settled_hash(path: Path, *state: int) -> str:
    return _hash(path)


def _guessed(content: bytes) -> str:
    from charset_normalizer import from_bytes  # slow to load, and nearly every file is ASCII

    unmarked = content.removeprefix(codecs.BOM_UTF8)
    # UTF-16 needs an even count of bytes. In any encoding the padding ends up in a last character, which is cut off.
    padding = b"\n" * (len(unmarked) % 2)
    # It is given only one byte to weigh, since guessing by language takes a short UTF-8 text for Latin-1.
    matches = from_bytes(
        unmarked + padding,
        steps=1,
        chunk_size=1,
        threshold=math.inf,
        cp_isolation=_ENCODINGS,
        preemptive_behaviour=False,
    )
    text = str(matches.best())
    return text[: len(text) - len(padding)]


def decode(content: bytes, path: Path | str) -> str:
    """Text with plain line ends, from UTF-8, UTF-16 or Latin-1."""
    is_ascii = content.isascii() and b"\0" not in content
    text = content.decode("ascii") if is_ascii else _guessed(content)
    if not text or text.isspace():
        raise in_file(path, "the file is empty")
    if "\0" in text[:4096]:
        raise in_file(path, "not a text file")
    if "\r" in text:
        text = _LINE_END.sub("\n", text)
    return text.replace("\xa0", " ")


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


class Lines:
    """A text file being parsed. As a context, it reports a `ValueError` at the line that caused it."""

    def __init__(self, path: Path | str, comments: str = "", text: str | None = None) -> None:
        self.path, self.number = path, 0
        self._comments = tuple(comments)
        self._lines = enumerate((read_text(Path(path)) if text is None else text).split("\n"), 1)

    def __iter__(self) -> Iterator[str]:
        """The lines not yet read, without blank ones and comments."""
        for count, line in self._lines:
            self.number = count
            if line.strip() and not line.lstrip().startswith(self._comments):
                yield line.expandtabs()

    def rows(self) -> Iterator[list[str]]:
        return (line.split() for line in self)

    def row(self) -> list[str]:
        """The next one, which must be there."""
        if (found := next(self.rows(), None)) is None:
            raise ValueError("the file is cut short")
        return found

    def __enter__(self) -> "Lines":
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        if isinstance(error, IndexError):
            raise in_file(self.path, "a field is missing", self.number) from error
        if isinstance(error, ValueError | OverflowError):
            raise in_file(self.path, printable(str(error)), self.number) from error


def number(text: str) -> float:
    """A finite number, which may have a Fortran exponent."""
    try:
        value = float(text.replace("D", "e").replace("d", "e").replace("_", "?"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"'{text.strip()[:30]}' is not a number")
    return value


def whole(text: str) -> int:
    value = number(text)
    if value != int(value) or abs(value) > 1e15:
        raise ValueError(f"'{text.strip()[:30]}' is not a whole number")
    return int(value)


def numbers(fields: Iterable[str], count: int | None = None, most: float = 1e12) -> tuple[float, ...]:
    """`most` is the size that no real value reaches."""
    values = tuple(map(number, fields))
    if count is not None and len(values) != count:
        raise ValueError(f"expected {count} numbers, found {len(values)}")
    if (largest := max(values, key=abs, default=0)) > most or largest < -most:
        raise ValueError(f"{largest:g} is too large to be right; is it in another unit or column?")
    return values


def name_of(text: str) -> str:
    """A station or source name as we keep it: upper case, `_` for a space, and safe in any output."""
    name = text.strip().upper().replace(" ", "_")
    if not _NAME.fullmatch(name):
        raise ValueError(f"'{text.strip()[:30]}' is not a station or source name")
    return name


def file_stem(name: str) -> str:
    """A name from a file, made safe to name another by."""
    return "".join(c if c.isalnum() or c in "-_" else "_" for c in name)


def refuse_overwriting(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Stop before an output would replace an input or another output, or land inside an input folder."""
    read = [path for path in inputs if path is not None and path.exists()]
    written: set[str] = set()
    for output in filter(None, outputs):
        for path in read:
            if (output.exists() and output.samefile(path)) or path.resolve() in output.resolve().parents:
                raise InputError(f"{output}: this would overwrite the input {path}; choose another name")
        identity = os.path.normcase(output.resolve())
        if identity in written:
            raise InputError(f"{output}: two outputs would overwrite each other here; give each a name of its own")
        written.add(identity)


def require_writable(path: Path, *, folder: bool = False) -> None:
    """Stop before long work whose result could not be written to this file, or into this folder."""
    if path.exists() and path.is_dir() != folder:
        raise in_file(path, f"cannot be written: it is not a {'folder' if folder else 'plain file'}")
    holder = path.absolute() if folder else path.absolute().parent
    nearest = next(place for place in (holder, *holder.parents) if place.exists())
    if not nearest.is_dir():
        raise in_file(path, f"cannot be written: {nearest} is not a folder")
    if not os.access(nearest, os.W_OK):
        raise in_file(path, f"cannot be written: no permission to write in {nearest}")


class Stems:
    """Names for the files of several sessions in one folder. Sessions that share a name get NAME, NAME-2, NAME-3..."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def take(self, name: str) -> str:
        stem = name
        repeats = 1
        while stem.lower() in self._taken:  # some file systems do not tell letter cases apart
            repeats += 1
            stem = f"{name}-{repeats}"
        self._taken.add(stem.lower())
        return stem


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path beside `path`, which takes its place only once it is whole."""
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and not path.is_file():
            raise in_file(path, "cannot be written: it is not a plain file")
        try:
            yield partial
            with partial.open("rb+") as written:
                os.fsync(written.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise in_file(path, f"cannot be written: {(error.strerror or str(error)).lower()}") from error


def write_text(path: Path, text: str) -> None:
    """Write atomically; a name that ends in `.gz` is compressed."""
    content = text.encode()
    with replacing(path) as partial:
        partial.write_bytes(gzip.compress(content, mtime=0) if path.suffix == ".gz" else content)
