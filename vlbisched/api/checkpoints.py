"""The finished parts of a study, kept on disk so that an interrupted one resumes."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from catalogs.support.files import write_text
from catalogs.version import __version__


def _encodable(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return hashlib.sha256(np.ascontiguousarray(value).tobytes()).hexdigest()
    return value.item() if isinstance(value, np.generic) else str(value)


def digest(*parts: Any) -> str:
    """A name for a piece of work, which changes with anything that it depends on."""
    return hashlib.sha256(repr(_plain((__version__, *parts))).encode()).hexdigest()[:24]


def _plain(value: Any) -> Any:
    if isinstance(value, msgspec.Struct):
        return _plain(msgspec.structs.asdict(value))
    if hasattr(value, "__dataclass_fields__"):
        return [_plain(getattr(value, name)) for name in value.__dataclass_fields__]
    if isinstance(value, dict):
        return [(key, _plain(own)) for key, own in value.items()]
    return [_plain(own) for own in value] if isinstance(value, list | tuple) else _encodable(value)


@dataclass(frozen=True)
class Journal:
    """Only a cache: a part that is missing or damaged is done again."""

    folder: Path

    def load(self, key: str) -> Any:
        try:
            stored = json.loads((self.folder / f"{key}.json").read_bytes())
            return stored["part"] if stored["version"] == 1 else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def save(self, key: str, part: Any) -> None:
        write_text(self.folder / f"{key}.json", json.dumps({"version": 1, "part": part}, default=str))
