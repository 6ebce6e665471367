"""Downloads into the cache. A file gets its name only when it is whole and its reader accepts it."""

import codecs
import time
from collections.abc import Callable, Sequence
from http import HTTPStatus
from pathlib import Path

import requests

from catalogs.support import limits
from catalogs.support.errors import InputError, VlbiError
from catalogs.support.files import read_bytes, replacing

Watcher = Callable[[str, int, int], None]  # the file's name, its bytes so far, and their total if known
Reader = Callable[[Path], object]  # raises InputError for a file that is not of its kind

_CHUNK_BYTES = 1 << 16
_FIRST_PAUSE_S = 0.5
_PACKED_SUFFIXES = (".tgz", ".gz")
_CUT_SHORT = "the file was cut short"


class AbsentError(VlbiError):
    """Every address answered that it has no such file."""


class _Failure(Exception):
    """Why one attempt failed. The errors of `requests` are OSErrors, and would be taken for faults of the disk."""

    def __init__(self, cause: str, *, may_pass: bool = False, status: int | None = None) -> None:
        super().__init__(cause)
        self.may_pass = may_pass
        self.status = status


def download(
    urls: Sequence[str],
    path: Path,
    read: Reader = read_bytes,
    *,
    retries: int = 2,
    timeout_s: float = 30.0,
    watch: Watcher | None = None,
) -> Path:
    """From the first address with a file that `read` accepts. Only a failure that may pass is tried again."""
    causes = []
    for url in urls:
        for attempt in range(retries + 1):
            time.sleep(_FIRST_PAUSE_S * (2**attempt - 1))
            try:
                with replacing(path) as partial:
                    end_marked = _receive(url, partial, path.name, timeout_s, watch)
                    _vet(partial, path, read, end_marked)
                return path
            except _Failure as failure:
                cause = failure
                if not failure.may_pass:
                    break
        causes.append(cause)
    kind = AbsentError if all(cause.status == HTTPStatus.NOT_FOUND for cause in causes) else VlbiError
    told = "; ".join(f"{url}: {cause}" for url, cause in zip(urls, causes, strict=True))
    raise kind(f"{path.name} cannot be fetched; {told}")


def is_readable(path: Path, read: Reader) -> bool:
    try:
        read(path)
    except InputError:
        return False
    return True


def _receive(url: str, partial: Path, name: str, timeout_s: float, watch: Watcher | None) -> bool:
    """Save the reply. True if the server marked its end, by a length or by chunks, and did not just hang up."""
    try:
        answer = requests.get(url, stream=True, timeout=timeout_s, headers={"Accept-Encoding": "identity"})
    except requests.Timeout as error:
        raise _Failure(f"no answer in {timeout_s:g} s", may_pass=True) from error
    except (requests.RequestException, ValueError) as error:
        raise _Failure(f"the connection failed ({type(error).__name__})", may_pass=True) from error
    with answer, partial.open("wb") as file:
        status = answer.status_code
        if status != HTTPStatus.OK:
            busy = status >= HTTPStatus.INTERNAL_SERVER_ERROR or status == HTTPStatus.TOO_MANY_REQUESTS
            raise _Failure(f"HTTP {status}", may_pass=busy, status=status)
        length = answer.headers.get("Content-Length", "")
        total = int(length) if length.isdecimal() else 0
        done = 0
        try:
            for chunk in answer.iter_content(_CHUNK_BYTES):
                if not done and chunk.removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"<"):
                    raise _Failure("it gives a web page, not the file")
                done += file.write(chunk)
                if done > limits.FILE_BYTES:
                    raise _Failure("it is larger than any real one")
                if watch:
                    watch(name, done, total)
        except requests.RequestException as error:
            raise _Failure(_CUT_SHORT, may_pass=True) from error
        if done < max(total, 1):
            raise _Failure(_CUT_SHORT, may_pass=True)
        return total > 0 or "chunked" in answer.headers.get("Transfer-Encoding", "").lower()


def _vet(partial: Path, path: Path, read: Reader, end_marked: bool) -> None:
    """Refuse what the reader does, and text that has lost its end, which no reader can tell in a list of rows."""
    is_text = path.suffix not in _PACKED_SUFFIXES  # packed files mark their own end
    if is_text and not end_marked and not partial.read_bytes().endswith(b"\n"):
        raise _Failure(_CUT_SHORT, may_pass=True)
    try:
        read(partial)
    except InputError as error:
        cause = str(error).replace(str(partial), path.name)
        raise _Failure(f"what it gives cannot be used ({cause})") from error
    if is_text and path.exists() and _looks_cut(partial.read_bytes(), path.read_bytes()) and is_readable(path, read):
        raise _Failure(f"it looks cut short beside {path}; delete that copy to take it all the same")


def _looks_cut(new: bytes, old: bytes) -> bool:
    """Whether the new text is the shorter, and is the old one's beginning or stops in the middle of a line."""
    return len(new) < len(old.rstrip()) and (old.startswith(new) or not new.endswith(b"\n"))
