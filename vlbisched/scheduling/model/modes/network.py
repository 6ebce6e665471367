"""A plan's mode for its whole network: each station's set-up, and what it records."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import log

from msgspec import structs

from catalogs import facts
from catalogs.catalog import Catalog, Origins
from catalogs.support.errors import InputError
from vlbisched.scheduling.model.modes import backends, broadband
from vlbisched.scheduling.model.modes.bands import reference_mode, shared_mbps
from vlbisched.scheduling.model.modes.legacy import LegacyMode
from vlbisched.scheduling.model.modes.records import RecordedBand, Recording, StationMode
from vlbisched.scheduling.model.modes.tracks import laid_out
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.schedule import Antenna

USUAL_MODE = "512-16(CONT11)"
_TYPICAL_MODES = ("128-16(INT)", "256-16(R1-R4)", USUAL_MODE, "1024-16(AU)")
_FASTEST_LEGACY_MBPS = 3000.0
_USUAL_VDIF_RECORDER = "FlexBuff"
_NO_VDIF_RECORDER = f"list no recorder for VDIF, so a {_USUAL_VDIF_RECORDER} is written; `recorder` sets another"


@dataclass(frozen=True)
class ModeChoice:
    """The mode that is correlated, and each station's own."""

    session: str
    stations: dict[str, str]

    @classmethod
    def of(cls, plan: Plan, catalog: Catalog) -> "ModeChoice":
        """Where S/X and VGOS stations observe together, what they share is S/X, whichever the plan's `mode` is."""
        usual = _usual_mode(plan, catalog).upper()
        station_modes = {name: station.mode.upper() for name, station in plan.station.items() if station.mode}
        stations = {name: station_modes.get(name, usual) for name in plan.stations}
        legacy = [mode for mode in stations.values() if mode != broadband.NAME]
        if usual in legacy:
            return cls(usual, stations)
        return cls(legacy[0] if legacy else broadband.NAME, stations)

    @property
    def is_broadband(self) -> bool:
        return self.session == broadband.NAME


def _usual_mode(plan: Plan, catalog: Catalog) -> str:
    """That of the stations that have none of their own."""
    if plan.mode:
        return plan.mode
    return _nearest_mode(plan, catalog) if plan.own_bands else USUAL_MODE


def _nearest_mode(plan: Plan, catalog: Catalog) -> str:
    """The usual mode whose data rate is nearest to that of a plan's own bands."""
    rate_mbps = sum(band.rate_mbps or 0 for band in plan.bands.values())
    if rate_mbps > _FASTEST_LEGACY_MBPS:
        return broadband.NAME
    rates = {name: LegacyMode.named(name, catalog, {}).unwired().rate_mbps for name in _TYPICAL_MODES}
    return min(rates, key=lambda name: abs(log(rates[name] / rate_mbps)))


def set_up(
    plan: Plan, choice: ModeChoice, antennas: Sequence[Antenna], catalog: Catalog, origins: Origins, warnings: list[str]
) -> tuple[Recording, list[Antenna]]:
    """The recording, and the antennas with the racks and write rates that go with it. It adds to `warnings`."""
    names = dict.fromkeys([choice.session, *choice.stations.values()])
    legacy = {name: LegacyMode.named(name, catalog, origins) for name in names if name != broadband.NAME}
    modes: dict[str, StationMode] = {}
    equipped = []
    remarks: dict[tuple[str, str], list[str]] = defaultdict(list)
    for antenna in antennas:
        name = choice.stations[antenna.name]
        if name == broadband.NAME:
            if _lacks_vdif_recorder(antenna, plan):
                remarks[name, _NO_VDIF_RECORDER].append(antenna.name)
                antenna = replace(antenna, equipment=structs.replace(antenna.equipment, recorder=_USUAL_VDIF_RECORDER))
            mode, antenna = _broadband(antenna, plan, legacy.get(choice.session), catalog, origins)
            modes[antenna.name] = mode
        else:
            fitted = legacy[name].fitted(antenna.name, antenna.equipment)
            modes[antenna.name] = fitted.mode
            antenna = replace(antenna, equipment=fitted.equipment)
            if fitted.remark:
                remarks[name, fitted.remark].append(antenna.name)
        equipped.append(antenna)
    for (name, remark), stations in remarks.items():
        warnings.append(f"for {', '.join(stations)} in mode {name} the catalogs {remark}")
    if choice.is_broadband:
        return Recording(broadband.NAME, broadband.CODE, modes), equipped
    if mixed := [station for station, name in choice.stations.items() if name == broadband.NAME]:
        warnings.append(f"the procedures of {', '.join(mixed)} must tune their bands to cover the S/X channels")
    session = legacy[choice.session]
    return Recording(session.mode.sequence, session.sequence.code, modes), equipped


def _lacks_vdif_recorder(antenna: Antenna, plan: Plan) -> bool:
    """The catalogs keep the S/X recorder of some VGOS stations. One that the plan names is taken at its word."""
    named = antenna.name in plan.station and plan.station[antenna.name].recorder
    return not named and backends.recorded_family(antenna.equipment) != backends.VDIF


def _broadband(
    antenna: Antenna, plan: Plan, legacy: LegacyMode | None, catalog: Catalog, origins: Origins
) -> tuple[StationMode, Antenna]:
    """A plan's own bands need not be VGOS's 8 Gbit/s, so with those a recorder flushes only if the plan says so."""
    station = catalog.get(facts.BROADBAND, antenna.name, origins, antenna.name)
    station = station or broadband.usual_station(antenna.equipment)
    antenna = replace(antenna, equipment=structs.replace(antenna.equipment, rack=backends.BROADBAND_RACK))
    if not plan.own_bands:
        antenna = replace(antenna, write_mbps=antenna.write_mbps or station.write_mbps)
    if legacy is None:
        return broadband.station_mode(station), antenna
    mode = laid_out(broadband.in_mixed_network(legacy.unwired(), station), antenna.equipment)
    return mode, replace(antenna, record_mbps=broadband.RATE_MBPS)


def with_rates(antenna: Antenna, plan: Plan, recording: Recording | None, bands: dict[str, RecordedBand]) -> Antenna:
    """The antenna with what it records and what of that is correlated, where its channels are not the others'."""
    if recording is None or antenna.name not in recording.stations:
        return antenna
    mode = recording.stations[antenna.name]
    reference = reference_mode(recording, plan)
    differing_mbps = mode.rate_mbps if mode.rate_mbps != reference.rate_mbps else 0.0
    return replace(
        antenna, record_mbps=antenna.record_mbps or differing_mbps, band_mbps=shared_mbps(mode, reference, bands)
    )


def follows_channels(plan: Plan, station: str) -> bool:
    """A plan's own bands hold for all stations, whatever their channels, but those with a mode of their own."""
    return not plan.own_bands or bool(station in plan.station and plan.station[station].mode)


def require_shared_channels(antennas: Sequence[Antenna], bands: dict[str, RecordedBand]) -> None:
    for antenna in antennas:
        if all(antenna.band_mbps.get(letter) == 0 for letter in bands):
            raise InputError(f"the mode of {antenna.name} shares no frequency with the session's")
