"""A plan's sources: its list, the ones that it names, and their fluxes."""

from dataclasses import replace
from math import degrees, radians
from pathlib import Path

from msgspec import structs

from catalogs import facts
from catalogs.catalog import Catalog, Origins, note
from catalogs.quasars import designation, find_quasar
from catalogs.readers.sked import read_source_list
from catalogs.records import Flux, Listed
from catalogs.support.errors import InputError, unknown
from catalogs.support.files import name_of
from vlbisched.scheduling.model.learnt import learnt_fluxes
from vlbisched.scheduling.model.modes import broadband
from vlbisched.scheduling.model.plan import FAVOURED_WEIGHT, Plan, SourcePlan
from vlbisched.scheduling.model.schedule import Source
from vlbisched.scheduling.model.source_noise import require_known_sources, with_source_labels

ICRF_DEFINING = "icrf-defining"  # those of the frame's defining sources whose flux is known
_BUNDLED_LISTS = {fact.files: fact for fact in (facts.GEODETIC_SOURCES, facts.VGOS_SOURCES)}
_LONGEST_BASELINE_KM = 13000.0  # more than the Earth's diameter


class _Pool:
    """The sources of a list, which grows by each other one that the plan names."""

    def __init__(self, listed: dict[str, Listed], catalog: Catalog, origins: Origins) -> None:
        self.catalog = catalog
        self.origins = origins
        self.sources = {name: _source(name, entry) for name, entry in listed.items()}
        self._names = {  # by each alias
            alias: name
            for name, source in self.sources.items()
            for alias in (designation(catalog, name), source.label, name)
        }

    def name(self, text: str, settings: SourcePlan | None = None) -> str:
        """The key of a source given by any alias, which is added if it is new.

        One that no catalog has needs a position in its `settings`.
        """
        iers = designation(self.catalog, text)
        name = self._names.get(text.strip().upper())
        if not name:
            name = self._names.get(iers, iers) if iers else name_of(text)
        if name in self.sources:
            return name
        if iers:
            quasar = find_quasar(self.catalog, iers, None, self.origins)
            common = _common_names(self.catalog).get(iers, "")
            self.sources[name] = Source(name, quasar.ra_rad, quasar.dec_rad, common)
        elif settings and settings.ra_deg is not None and settings.dec_deg is not None:
            self.sources[name] = Source(name, 0.0, 0.0)  # `_overridden` gives it its position
        else:
            labels = [source.label for source in self.sources.values()]
            raise InputError(unknown("source", text, labels or self.catalog.table(facts.ICRF)))
        self._names[name] = name
        return name

    def label(self, text: str) -> str:
        return self.sources[self.name(text)].label


def _source(name: str, listed: Listed) -> Source:
    return Source(name, listed.ra_rad, listed.dec_rad, "" if listed.common == name else listed.common)


def _common_names(catalog: Catalog) -> dict[str, str]:
    """IERS designation -> the first other name that the IVS knows a source by."""
    common: dict[str, str] = {}
    for name, entry in catalog.table(facts.SOURCE_NAMES).items():
        if entry.iers != name:
            common.setdefault(entry.iers, name)
    return common


def _listed(name: str, catalog: Catalog, origins: Origins) -> dict[str, Listed]:
    """A source list: the file of this name, or else a bundled one."""
    path = Path(name)
    pattern = path.name.lower().replace("[", "[[]")
    files = [path] if path.is_absolute() else catalog.files(pattern)
    if files:
        note(origins, "source-list", files[-1])
        return read_source_list(files[-1])
    if name.lower() == ICRF_DEFINING:
        note(origins, "source-list", f"bundled ({facts.ICRF.credit})")
        return _defining(catalog)
    if name.lower() not in _BUNDLED_LISTS:
        bundled = ", ".join([*_BUNDLED_LISTS, ICRF_DEFINING])
        raise InputError(
            f"the source list '{name}' is neither beside the plan, in a --data folder, nor one of {bundled}"
        )
    fact = _BUNDLED_LISTS[name.lower()]
    note(origins, "source-list", f"bundled ({fact.credit})")
    return dict(catalog.table(fact))


def _defining(catalog: Catalog) -> dict[str, Listed]:
    common = _common_names(catalog)
    fluxes = catalog.table(facts.FLUXES)
    return {
        iers: Listed(common.get(iers, ""), quasar.ra_rad, quasar.dec_rad)
        for iers, quasar in catalog.table(facts.ICRF).items()
        if quasar.defining and (iers in fluxes or common.get(iers) in fluxes)
    }


def planned_sources(plan: Plan, catalog: Catalog, origins: Origins, vgos: bool) -> tuple[Plan, tuple[Source, ...]]:
    """The plan with each source by the name that the schedule will use, and the sources to choose from."""
    listed = _listed(plan.sources, catalog, origins) if isinstance(plan.sources, str) else {}
    pool = _Pool(listed, catalog, origins)
    overrides = _overrides(plan, pool)
    if not isinstance(plan.sources, str):
        for text in plan.sources:
            pool.name(text)
    plan = _with_labels(plan, pool)
    favoured = {pool.name(text) for text in plan.favour}
    sources = []
    for name in _chosen(plan, pool, set(overrides)):
        source = pool.sources[name]
        source = replace(source, fluxes=catalog_fluxes(source, catalog, origins, vgos))
        if name in favoured:
            source = replace(source, weight=FAVOURED_WEIGHT)
        if name in overrides:
            source = _overridden(source, overrides[name], vgos)
        sources.append(source)
    if not sources:
        raise InputError("the plan leaves no source to observe")
    return plan, tuple(sources)


def _overrides(plan: Plan, pool: _Pool) -> dict[str, SourcePlan]:
    """The plan's tables for sources, by their keys in the pool."""
    overrides = {}
    for text, settings in plan.source.items():
        name = pool.name(text, settings)
        if name in overrides:
            raise InputError(f"the plan has two tables for {pool.label(text)}, the second as '{text}'; join them")
        overrides[name] = settings
    return overrides


def _chosen(plan: Plan, pool: _Pool, overridden: set[str]) -> list[str]:
    """The keys of the sources that are not excluded, and that are within `declination_deg` or asked for by name."""
    excluded = {pool.name(text) for text in plan.exclude}
    demanded = {pool.name(text) for text in plan.wished_sources}
    demanded |= {pool.name(scan.source) for scan in plan.scan}
    if clash := excluded & demanded:
        raise InputError(f"the plan both excludes {min(clash)} and asks for it")
    asked_for = demanded | overridden
    south_deg, north_deg = plan.declination_deg or (-90.0, 90.0)
    return [
        name
        for name, source in pool.sources.items()
        if name not in excluded and (name in asked_for or south_deg <= degrees(source.dec_rad) <= north_deg)
    ]


def _with_labels(plan: Plan, pool: _Pool) -> Plan:
    """The plan with each source that it speaks of by its label."""
    signals = plan.noise.signals
    moved = {pool.label(text): offsets for text, offsets in signals.sources_mas.items()}
    labels = {name: source.label for source in pool.sources.values() for name in (source.name, source.label)}
    require_known_sources(plan.noise, labels, pool.catalog)
    noise = with_source_labels(plan.noise, labels, pool.catalog)
    return structs.replace(
        plan,
        group=tuple(structs.replace(group, sources=tuple(map(pool.label, group.sources))) for group in plan.group),
        block=tuple(structs.replace(block, sources=tuple(map(pool.label, block.sources))) for block in plan.block),
        scan=tuple(structs.replace(scan, source=pool.label(scan.source)) for scan in plan.scan),
        noise=structs.replace(noise, signals=structs.replace(signals, sources_mas=moved)),
    )


def catalog_fluxes(source: Source, catalog: Catalog, origins: Origins, vgos: bool) -> tuple[Flux, ...]:
    """Learnt fluxes come first. In four bands, a source that the VGOS catalog lacks has its S and X fluxes."""

    def listed(fact: facts.Fact[tuple[Flux, ...]]) -> tuple[Flux, ...]:
        names = dict.fromkeys((source.name, source.label))
        return tuple(flux for name in names for flux in catalog.get(fact, name, origins) or ())

    fluxes = (listed(facts.VGOS_FLUXES) if vgos else ()) or listed(facts.FLUXES)
    fluxes = learnt_fluxes(source.label, fluxes, catalog, origins, vgos)
    return broadband.four_band_fluxes(fluxes) if vgos else fluxes


def _overridden(source: Source, settings: SourcePlan, vgos: bool) -> Source:
    """The source with what the plan's table for it gives. A flux there is the same on every baseline."""
    given_jy = {band.upper(): jy for band, jy in settings.flux_jy.items()}
    if vgos:
        given_jy = broadband.by_band(given_jy)
    kept = [flux for flux in source.fluxes if flux.band not in given_jy]
    flat = [Flux(band, "B", (0.0, jy, _LONGEST_BASELINE_KM)) for band, jy in given_jy.items()]
    return replace(
        source,
        ra_rad=source.ra_rad if settings.ra_deg is None else radians(settings.ra_deg),
        dec_rad=source.dec_rad if settings.dec_deg is None else radians(settings.dec_deg),
        fluxes=(*kept, *flat),
        weight=source.weight if settings.weight == SourcePlan().weight else settings.weight,
    )
