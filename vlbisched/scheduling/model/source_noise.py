"""The names of a plan's `[noise.source.NAME]` tables. Unlike its other keys, they add no source to the list."""

from collections.abc import Collection, Mapping

from msgspec import structs

from catalogs import facts
from catalogs.catalog import Catalog
from catalogs.quasars import designation
from catalogs.support.errors import InputError, unknown
from simulator.settings import Noise, SourceNoise


def _identity(catalog: Catalog, text: str) -> str:
    """The same for all names of one source."""
    return designation(catalog, text) or text.strip().upper()


def with_source_labels(noise: Noise, labels: Mapping[str, str], catalog: Catalog) -> Noise:
    """The noise with each source's table under its label. `labels` gives those by name; other sources' tables stay."""
    if not noise.source:
        return noise
    label_of = {_identity(catalog, name): label for name, label in labels.items()}
    tables: dict[str, SourceNoise] = {}
    for text, table in noise.source.items():
        identity = _identity(catalog, text)
        label = label_of.setdefault(identity, text)
        if label in tables:
            raise InputError(f"[noise] has two tables for {label}, the second as '{text}'; join them")
        tables[label] = table
    return structs.replace(noise, source=tables)


def require_known_sources(noise: Noise, names: Collection[str], catalog: Catalog) -> None:
    """Refuse a table for a source that is neither in a catalog nor among `names`."""
    known = {name.upper() for name in names}
    for text in noise.source:
        if designation(catalog, text) is None and text.strip().upper() not in known:
            raise InputError(f"[noise] names an {unknown('source', text, [*names, *catalog.table(facts.ICRF)])}")
