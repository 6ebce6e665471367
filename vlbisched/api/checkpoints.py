"""The finished parts of a study, kept on disk so that an interrupted one resumes."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import msgspec
import numpy as np

from catalogs.support.files import write_text
from catalogs.version import __version__

_DIGEST_DIGITS = 24
_EDITION = 3  # rises when the same inputs come to mean other work, as when a default changes


def digest(*parts: Any) -> str:
    """A name for a piece of work, which changes with anything that it depends on."""
    plain = msgspec.to_builtins((__version__, _EDITION, *parts), enc_hook=_builtin)
    return hashlib.sha256(repr(plain).encode()).hexdigest()[:_DIGEST_DIGITS]


def _builtin(value: Any) -> Any:
    """What msgspec has no form for. An array counts by its content."""
    if isinstance(value, np.ndarray):
        return hashlib.sha256(np.ascontiguousarray(value).tobytes()).hexdigest()
    return value.item() if isinstance(value, np.generic) else str(value)


class _Stored(msgspec.Struct):
    version: Literal[1]
    part: Any


@dataclass(frozen=True)
class Journal:
    """Only a cache: a part that is missing or damaged is done again.

    The text is the `json` module's, since msgspec would write a NaN as null, and a resumed study would then differ.
    """

    folder: Path

    def load(self, key: str) -> Any:
        try:
            return msgspec.convert(json.loads(self._path(key).read_bytes()), _Stored).part
        except (OSError, ValueError, msgspec.ValidationError):
            return None

    def save(self, key: str, part: Any) -> None:
        stored = msgspec.to_builtins(_Stored(1, part), enc_hook=_builtin)
        write_text(self._path(key), json.dumps(stored))

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.json"
