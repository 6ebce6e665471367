"""Where downloads and other results that can be made again are kept."""

import glob
import os
import stat
import tempfile
from pathlib import Path

import platformdirs

_OWNER_ONLY = 0o700


def cache_folder() -> Path:
    return Path(os.environ.get("VLBISCHED_CACHE") or platformdirs.user_cache_dir("vlbisched"))


def cached_files(pattern: str) -> list[Path]:
    """The files of the cache that fit a pattern, in order. A cache that may not be entered has none."""
    folder = cache_folder()
    names = glob.glob(pattern, root_dir=folder)  # noqa: PTH207 (Path.glob raises PermissionError there)
    return [folder / name for name in sorted(names)]


def writable_folder(name: str) -> Path | None:
    """A folder for results that only save time: in the cache, or else among the user's temporary files.

    None if neither can be written.
    """
    for parent in (cache_folder, _private_temporary_folder):
        try:
            folder = parent() / name
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _private_temporary_folder() -> Path:
    """Compiled code is loaded from here, so a folder that another user could have filled is refused."""
    temporary = Path(tempfile.gettempdir())
    if not hasattr(os, "geteuid"):  # Windows gives each user a temporary folder of their own
        return temporary / "vlbisched"
    user = os.geteuid()
    folder = temporary / f"vlbisched-{user}"
    folder.mkdir(mode=_OWNER_ONLY, exist_ok=True)
    status = folder.lstat()
    open_to_others = status.st_mode & (stat.S_IRWXG | stat.S_IRWXO)
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != user or open_to_others:
        raise PermissionError(f"{folder} is not this user's alone")
    return folder
