"""Learnt SEFDs, fluxes and drives, in place of those of the catalogs or of a schedule's file."""

from collections.abc import Collection, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

from msgspec import structs

from catalogs import learnt
from catalogs.catalog import Catalog, Origins
from catalogs.facts import Fact
from catalogs.quasars import designation, learnt_of
from catalogs.records import Flux
from vlbisched.scheduling.model.modes import broadband
from vlbisched.scheduling.model.plan import StationPlan
from vlbisched.scheduling.model.schedule import Antenna, Setup, Source

_UNPLANNED = StationPlan()


def _bands(catalog: Catalog, fact: Fact[Any], vgos: bool) -> list[str]:
    """Those of which anything was learnt. A to D are for VGOS sessions alone."""
    letters = {key[-1] for key in catalog.table(fact)}
    return sorted(letter for letter in letters if vgos or letter not in broadband.BANDS)


def learnt_sefds_jy(name: str, catalog: Catalog, origins: Origins, vgos: bool) -> dict[str, float]:
    by_band = {
        band: catalog.get(learnt.SEFDS, f"{name}/{band}", origins, name) for band in _bands(catalog, learnt.SEFDS, vgos)
    }
    return {band: jy for band, jy in by_band.items() if jy}


def learnt_antenna(
    antenna: Antenna, catalog: Catalog, origins: Origins, vgos: bool, planned: StationPlan = _UNPLANNED
) -> Antenna:
    """The antenna with what was learnt of it, but for what the plan has `planned`."""
    name = antenna.name
    planned_bands = _planned_bands(planned.sefd_jy, vgos)
    sefds_jy = learnt_sefds_jy(name, catalog, origins, vgos)
    sefds_jy = {band: jy for band, jy in sefds_jy.items() if band not in planned_bands}
    equipment = structs.replace(antenna.equipment, sefd_jy=antenna.equipment.sefd_jy | sefds_jy)
    axes = list(antenna.axes)
    if not planned.slew_deg_min and (rates := catalog.get(learnt.SLEW_RATES, name, origins, name)):
        axes = [structs.replace(axis, rate_deg_min=rate) for axis, rate in zip(axes, rates, strict=True)]
    if not planned.settle_s and (times_s := catalog.get(learnt.SETTLING_TIMES, name, origins, name)):
        axes = [structs.replace(axis, settle_s=seconds) for axis, seconds in zip(axes, times_s, strict=True)]
    return replace(antenna, equipment=equipment, axes=(axes[0], axes[1]))


def _planned_bands(by_band: dict[str, float], vgos: bool) -> set[str]:
    """In four bands, a plan's value for S or X stands for the bands near it too."""
    given = {band.upper(): value for band, value in by_band.items()}
    return {*given, *(broadband.by_band(given) if vgos else ())}


def learnt_fluxes(
    name: str, listed: Sequence[Flux], catalog: Catalog, origins: Origins, vgos: bool, kept: Collection[str] = ()
) -> tuple[Flux, ...]:
    """A source's flux models, with the learnt one in each band that has one and is not to be `kept`."""
    models = {}
    for band in _bands(catalog, learnt.FLUXES, vgos):
        if band not in kept and (profile_jy := learnt_of(catalog, learnt.FLUXES, name, origins, band)):
            models[band] = learnt.flux_model(band, profile_jy)
    return (*(flux for flux in listed if flux.band not in models), *models.values())


def with_learnt(setup: Setup, catalog: Catalog) -> Setup:
    """A setup that was read from a schedule's file, under what was learnt. What its plan gives still stands."""
    if not catalog.files(learnt.FILES):
        return setup
    plan = setup.plan
    origins = deepcopy(setup.origins)
    vgos = bool(setup.bands) and setup.bands.keys() <= set(broadband.BANDS)
    planned_fluxes = {designation(catalog, name) or name.upper(): own.flux_jy for name, own in plan.source.items()}

    def antenna_of(antenna: Antenna) -> Antenna:
        planned = plan.station.get(antenna.name, _UNPLANNED)
        if planned.like:
            return antenna
        antenna = learnt_antenna(antenna, catalog, origins, vgos, planned)
        return replace(antenna, equipment=broadband.four_band_equipment(antenna.equipment)) if vgos else antenna

    def source_of(source: Source) -> Source:
        planned = planned_fluxes.get(designation(catalog, source.label) or source.label, {})
        fluxes = learnt_fluxes(source.label, source.fluxes, catalog, origins, vgos, _planned_bands(planned, vgos))
        return replace(source, fluxes=broadband.four_band_fluxes(fluxes) if vgos else fluxes)

    antennas = tuple(map(antenna_of, setup.antennas))
    sources = tuple(map(source_of, setup.sources))
    return replace(setup, antennas=antennas, sources=sources, origins=origins)
