"""Setting a plan's keys by their dotted names, such as `noise.station.*.cn`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from catalogs.catalog import Catalog
from catalogs.quasars import designation
from vlbisched.scheduling.model.schedule import Setup

_BY_SOURCE = ("source", "sources_mas")  # the tables whose keys are sources
_BY_BAND = ("bands", "sefd_jy", "flux_jy", "min_snr")


def dotted(table: dict[str, Any]) -> frozenset[str]:
    """The whole keys of a table's values, however they are nested, in lower case."""
    keys: set[str] = set()
    for key, value in table.items():
        if isinstance(value, dict):
            keys |= {f"{key.lower()}.{inner}" for inner in dotted(value)}
        else:
            keys.add(key.lower())
    return frozenset(keys)


@dataclass(frozen=True)
class PlanTable:
    """A plan's keys as nested dictionaries, which `assign` changes."""

    keys: dict[str, Any]
    setup: Callable[[], Setup]  # of the unchanged plan; it is made only if a `*` needs its sources or bands
    catalog: Catalog

    def assign(self, key: str, value: Any) -> None:
        """`*` stands for every station, source or band, as its table has them. "+NAME" adds to a list."""
        self._assign(self.keys, "", key.split("."), value)

    def _assign(self, table: Any, table_name: str, path: list[str], value: Any) -> None:
        if not isinstance(table, dict):
            raise ValueError("it goes on past a value that is no table")
        for key in self._meant(table, table_name.lower(), path[0]):
            if len(path) > 1:
                self._assign(table.setdefault(key, {}), key, path[1:], value)
            elif isinstance(value, dict) and isinstance(table.setdefault(key, {}), dict):
                for inner_key, inner_value in value.items():
                    self._assign(table[key], key, inner_key.split("."), inner_value)
            elif isinstance(value, str) and value.startswith("+") and isinstance(table.get(key), list):
                table[key] = [*table[key], *value[1:].split()]
            else:
                table[key] = value

    def _meant(self, table: dict[str, Any], table_name: str, key: str) -> list[str]:
        """The keys that this one stands for. A source that has a table keeps the name that it has there."""
        if table_name in _BY_SOURCE:
            names = [source.label for source in self.setup().sources] if key == "*" else [key]
            spellings = {self._identity(name): name for name in table}
            return [spellings.get(self._identity(name), name) for name in names]
        if key != "*":
            return [key]
        return list(self.setup().bands) if table_name in _BY_BAND else list(map(str, self.keys["stations"]))

    def _identity(self, source: str) -> str:
        return designation(self.catalog, source) or source.upper()
