"""Downloads into the cache. A file gets its name only when it is whole."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

import requests

from catalogs import limits
from catalogs.errors import VlbiError
from catalogs.files import replacing

Watcher = Callable[[str, int, int], None]  # the file's name, its bytes so far, and their total if known


class _CutShort(Exception):
    """Not an OSError, as those of `requests` are, which would be taken for a fault of the disk."""


def download(
    urls: Sequence[str], path: Path, *, retries: int = 2, timeout_s: float = 30.0, watch: Watcher | None = None
) -> Path:
    """From the first address that has the file. Only a failure that may pass is tried again."""
    causes = []
    for url in urls:
        for attempt in range(retries + 1):
            time.sleep(0.5 * (2**attempt - 1))
            try:
                _copy(url, path, timeout_s, watch)
                return path
            except requests.HTTPError as error:
                status = error.response.status_code if error.response is not None else 0
                cause = f"HTTP {status}"
                if status < 500 and status != 429:
                    break
            except _CutShort:
                cause = "the file was cut short"
            except requests.Timeout:
                cause = f"no answer in {timeout_s:g} s"
            except requests.RequestException as error:
                cause = f"the connection failed ({type(error).__name__})"
            except ValueError as error:
                cause = str(error)
                break
        causes.append(f"{url}: {cause}")
    raise VlbiError(f"{path.name} cannot be fetched; " + "; ".join(causes))


def _copy(url: str, path: Path, timeout_s: float, watch: Watcher | None) -> None:
    with requests.get(url, stream=True, timeout=timeout_s, headers={"Accept-Encoding": "identity"}) as answer:
        answer.raise_for_status()
        total, done = int(answer.headers.get("Content-Length") or 0), 0
        with replacing(path) as partial, partial.open("wb") as file:
            try:
                for chunk in answer.iter_content(1 << 16):
                    if not done and chunk.lstrip()[:14].lower().startswith((b"<!doctype html", b"<html")):
                        raise ValueError("it gives a web page, not the file")
                    done += file.write(chunk)
                    if done > limits.FILE_BYTES:
                        raise ValueError("it is larger than any real one")
                    if watch:
                        watch(path.name, done, total)
            except requests.RequestException as error:
                raise _CutShort from error
            if done < max(total, 1):
                raise _CutShort
