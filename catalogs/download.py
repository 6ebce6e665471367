"""Downloads into the cache. A file gets its name only when it is whole and its reader accepts it."""

import codecs
from collections.abc import Callable, Sequence
from http import HTTPStatus
from pathlib import Path

import requests
from requests.adapters import HTTPAdapter
from urllib3 import exceptions
from urllib3.util import Retry

from catalogs.support import limits
from catalogs.support.errors import InputError, VlbiError
from catalogs.support.files import read_bytes, replacing

Watcher = Callable[[str, int, int], None]  # the file's name, its bytes so far, and their total if known
Reader = Callable[[Path], object]  # raises InputError for a file that is not of its kind

_CHUNK_BYTES = 1 << 16
_BACKOFF_S = 0.5  # the pauses before the retries are 0, 2, 4, 8... times this
_BUSY = (HTTPStatus.TOO_MANY_REQUESTS, *range(HTTPStatus.INTERNAL_SERVER_ERROR, 600))
_PACKED_SUFFIXES = (".tgz", ".gz")


class AbsentError(VlbiError):
    """Every address answered that it has no such file."""


class _Failure(Exception):
    """Why one attempt failed. The errors of `requests` are OSErrors, and would be taken for faults of the disk."""

    def __init__(self, cause: str, status: int | None = None) -> None:
        super().__init__(cause)
        self.status = status


class _CutShort(_Failure):
    def __init__(self) -> None:
        super().__init__("the file was cut short")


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
    # A server's Retry-After may be hours, and the next address is a better use of them.
    retry = Retry(
        retries,
        status_forcelist=_BUSY,
        backoff_factor=_BACKOFF_S,
        raise_on_status=False,
        respect_retry_after_header=False,
    )
    causes = []
    for url in urls:
        try:
            _download_from(url, path, read, retry, timeout_s, watch)
        except _Failure as failure:
            causes.append(failure)
        else:
            return path
    kind = AbsentError if all(cause.status == HTTPStatus.NOT_FOUND for cause in causes) else VlbiError
    told = "; ".join(f"{url}: {cause}" for url, cause in zip(urls, causes, strict=True))
    raise kind(f"{path.name} cannot be fetched; {told}")


def is_readable(path: Path, read: Reader) -> bool:
    try:
        read(path)
    except InputError:
        return False
    return True


def _download_from(url: str, path: Path, read: Reader, retry: Retry, timeout_s: float, watch: Watcher | None) -> None:
    """urllib3 retries until a reply begins. One that is then cut short draws on the retries that are left."""
    while True:
        try:
            with (
                replacing(path) as partial,
                requests.Session() as session,
                _ask(session, url, retry, timeout_s) as answer,
            ):
                end_marked = _receive(answer, partial, path.name, watch)
                _vet(partial, path, read, end_marked)
            return
        except _CutShort:
            retry = answer.raw.retries
            if not retry.total:
                raise
            retry = retry.increment()
            retry.sleep()


def _ask(session: requests.Session, url: str, retry: Retry, timeout_s: float) -> requests.Response:
    for scheme in ("http://", "https://"):
        session.mount(scheme, HTTPAdapter(max_retries=retry))
    try:
        return session.get(url, stream=True, timeout=timeout_s, headers={"Accept-Encoding": "identity"})
    except (requests.RequestException, ValueError) as error:
        # A reply that never came is told as a failed connection, once the retries have run out.
        reason = getattr(error.__context__, "reason", None)
        if isinstance(error, requests.Timeout) or isinstance(reason, exceptions.ReadTimeoutError):
            raise _Failure(f"no answer in {timeout_s:g} s") from error
        raise _Failure(f"the connection failed ({type(error).__name__})") from error


def _receive(answer: requests.Response, partial: Path, name: str, watch: Watcher | None) -> bool:
    """Save the reply. True if the server marked its end, by a length or by chunks, and did not just hang up."""
    if answer.status_code != HTTPStatus.OK:
        raise _Failure(f"HTTP {answer.status_code}", answer.status_code)
    length = answer.headers.get("Content-Length", "")
    total = int(length) if length.isdecimal() else 0
    done = 0
    with partial.open("wb") as file:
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
            raise _CutShort from error
    if done < max(total, 1):
        raise _CutShort
    return total > 0 or "chunked" in answer.headers.get("Transfer-Encoding", "").lower()


def _vet(partial: Path, path: Path, read: Reader, end_marked: bool) -> None:
    """Refuse what the reader does, and text that has lost its end, which no reader can tell in a list of rows."""
    is_text = path.suffix not in _PACKED_SUFFIXES  # packed files mark their own end
    if is_text and not end_marked and not partial.read_bytes().endswith(b"\n"):
        raise _CutShort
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
