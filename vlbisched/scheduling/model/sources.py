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
from vlbisched.scheduling.model.modes import broadband
from vlbisched.scheduling.model.plan import FAVOURED_WEIGHT, Plan, SourcePlan
from vlbisched.scheduling.model.schedule import Source

ICRF_DEFINING = "icrf-defining"  # those of the frame's defining sources whose flux is known
_BUNDLED_LISTS = {fact.files: fact for fact in (facts.GEODETIC_SOURCES, facts.VGOS_SOURCES)}
_LONGEST_BASELINE_KM = 13000.0


class _Pool:
    """The sources of a list, which grows by each other one that the plan names."""

    def __init__(self, listed: dict[str, Listed], catalog: Catalog, origins: Origins) -> None:
        self.catalog = catalog
        self.origins = origins
        self.sources = {name: _source(name, one) for name, one in listed.items()}
        self._names = {
            alias: name
            for name, source in self.sources.items()
            for alias in (designation(catalog, name), source.label, name)
        }

    def name(self, text: str, own: SourcePlan | None = None) -> str:
        """The key of a source given by any alias. One that no catalog has needs a position of its `own`."""
        iers = designation(self.catalog, text)
        name = self._names.get(text.strip().upper()) or (iers and self._names.get(iers)) or iers or name_of(text)
        if name in self.sources:
            return name
        if iers:
            quasar = find_quasar(self.catalog, iers, None, self.origins)
            self.sources[name] = Source(name, quasar.ra_rad, quasar.dec_rad, _common_names(self.catalog).get(iers, ""))
        elif own and own.ra_deg is not None and own.dec_deg is not None:
            self.sources[name] = Source(name, 0.0, 0.0)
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
    """IERS designation -> the other name that the IVS knows a source by."""
    return {one.iers: name for name, one in reversed([*catalog.table(facts.SOURCE_NAMES).items()]) if one.iers != name}


def _listed(name: str, catalog: Catalog, origins: Origins) -> dict[str, Listed]:
    files = [Path(name)] if Path(name).is_absolute() else catalog.files(Path(name).name.lower().replace("[", "[[]"))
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
        iers: Listed(common.get(iers, ""), one.ra_rad, one.dec_rad)
        for iers, one in catalog.table(facts.ICRF).items()
        if one.defining and (iers in fluxes or common.get(iers) in fluxes)
    }


def planned_sources(plan: Plan, catalog: Catalog, origins: Origins, vgos: bool) -> tuple[Plan, tuple[Source, ...]]:
    """The plan with each source by the name that the schedule will use, and the sources to choose from."""
    listed = _listed(plan.sources, catalog, origins) if isinstance(plan.sources, str) else {}
    pool = _Pool(listed, catalog, origins)
    overrides = {}
    for text, own in plan.source.items():
        if pool.name(text, own) in overrides:
            raise InputError(f"the plan has two tables for {pool.label(text)}, the second as '{text}'; join them")
        overrides[pool.name(text)] = own
    for text in () if isinstance(plan.sources, str) else plan.sources:
        pool.name(text)
    plan = _with_labels(plan, pool)
    favoured = {pool.name(text) for text in plan.favour}
    excluded = {pool.name(text) for text in plan.exclude}
    demanded = {pool.name(text) for text in plan.wished_sources}
    demanded |= {pool.name(scan.source) for scan in plan.scan}
    if clash := excluded & demanded:
        raise InputError(f"the plan both excludes {min(clash)} and asks for it")
    south_deg, north_deg = plan.declination_deg or (-90.0, 90.0)
    sources = []
    for name, source in pool.sources.items():
        asked_for = name in demanded or name in overrides
        if name not in excluded and (asked_for or south_deg <= degrees(source.dec_rad) <= north_deg):
            source = replace(source, fluxes=_fluxes(source, catalog, origins, vgos))
            if name in favoured:
                source = replace(source, weight=FAVOURED_WEIGHT)
            sources.append(_overridden(source, overrides[name], vgos) if name in overrides else source)
    if not sources:
        raise InputError("the plan leaves no source to observe")
    return plan, tuple(sources)


def _with_labels(plan: Plan, pool: _Pool) -> Plan:
    signals = plan.noise.signals
    moved = {pool.label(text): offsets for text, offsets in signals.sources_mas.items()}
    return structs.replace(
        plan,
        group=tuple(structs.replace(group, sources=tuple(map(pool.label, group.sources))) for group in plan.group),
        block=tuple(structs.replace(block, sources=tuple(map(pool.label, block.sources))) for block in plan.block),
        scan=tuple(structs.replace(scan, source=pool.label(scan.source)) for scan in plan.scan),
        noise=structs.replace(plan.noise, signals=structs.replace(signals, sources_mas=moved)),
    )


def _fluxes(source: Source, catalog: Catalog, origins: Origins, vgos: bool) -> tuple[Flux, ...]:
    """In four bands, a source that the VGOS catalog lacks has its S and X fluxes."""

    def listed(fact: facts.Fact[tuple[Flux, ...]]) -> tuple[Flux, ...]:
        names = dict.fromkeys((source.name, source.label))
        return tuple(flux for name in names for flux in catalog.get(fact, name, origins) or ())

    if not vgos:
        return listed(facts.FLUXES)
    return broadband.four_band_fluxes(listed(facts.VGOS_FLUXES) or listed(facts.FLUXES))


def _overridden(source: Source, own: SourcePlan, vgos: bool) -> Source:
    given_jy = {band.upper(): jy for band, jy in own.flux_jy.items()}
    if vgos:
        given_jy = broadband.by_band(given_jy)
    kept = [flux for flux in source.fluxes if flux.band not in given_jy]
    flat = [Flux(band, "B", (0.0, jy, _LONGEST_BASELINE_KM)) for band, jy in given_jy.items()]
    return replace(
        source,
        ra_rad=source.ra_rad if own.ra_deg is None else radians(own.ra_deg),
        dec_rad=source.dec_rad if own.dec_deg is None else radians(own.dec_deg),
        fluxes=(*kept, *flat),
        weight=source.weight if own.weight == SourcePlan().weight else own.weight,
    )
