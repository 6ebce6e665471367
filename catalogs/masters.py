"""Looking sessions up in the master schedules that are at hand: those of `--data`, and those in the cache."""

from dataclasses import dataclass
from datetime import date

from catalogs.cache import cached_files
from catalogs.catalog import Catalog
from catalogs.readers.master import Listed, read_master
from catalogs.support.errors import InputError, unknown

REMEDY = "run `vlbisched fetch master --from YEAR`, or give a folder with its master schedules by --data"


@dataclass(frozen=True)
class Masters:
    sessions: dict[str, Listed]  # by code, in lower case

    @classmethod
    def at_hand(cls, catalog: Catalog) -> "Masters":
        paths = [*cached_files("masters/master*.txt"), *catalog.files("master[0-9][0-9]*.txt")]
        listings = (read_master(path) for path in paths if "notes" not in path.name.lower())
        return cls({one.code: one for listing in listings for one in listing})

    def find(self, code: str) -> Listed:
        if code.lower() not in self.sessions:
            raise InputError(f"{unknown('session', code, self.sessions)} ({REMEDY})")
        return self.sessions[code.lower()]

    def between(self, first: date, last: date) -> list[Listed]:
        """Those that start on these days, in order."""
        found = (one for one in self.sessions.values() if first <= one.start.date() <= last)
        return sorted(found, key=lambda one: (one.start, one.code))

    def intensives(self) -> list[Listed]:
        return [one for one in self.sessions.values() if one.intensive]
