"""The S/X modes of the sked catalogs, and how each station is set up for one."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from msgspec import structs

from catalogs import facts, records
from catalogs.catalog import Catalog, Origins
from catalogs.records import Converter, Equipment
from catalogs.support.errors import InputError, unknown
from vlbisched.scheduling.model.modes import backends
from vlbisched.scheduling.model.modes.records import Channel, StationMode
from vlbisched.scheduling.model.modes.tracks import laid_out, parse_tracks
from vlbisched.scheduling.model.modes.wiring import wired

# How a station came by its set-up, where that is not as the catalogs list it. Each ends a warning.
REWIRED = "do not list a wiring that suits the rack, so one was made from the station's own oscillators; check it"
BORROWED = "have no oscillators, so those of a like station are written; check them"
RACKLESS = "list a set-up that drudg cannot give the rack, so it is written as `none`: the station tunes by itself"


class Fitted(NamedTuple):
    mode: StationMode
    equipment: Equipment
    remark: str = ""


@dataclass(frozen=True)
class LegacyMode:
    catalog: Catalog
    mode: records.Mode
    sequence: records.Sequence
    wirings: dict[str, tuple[Converter, ...]]  # by station
    layouts: dict[str, str]  # by station: the name of its tracks

    @classmethod
    def named(cls, name: str, catalog: Catalog, origins: Origins) -> "LegacyMode":
        mode = catalog.get(facts.MODES, name.upper(), origins)
        if mode is None:
            raise InputError(unknown("mode", name, ["VGOS", *catalog.table(facts.MODES)]))
        sequence = catalog.get(facts.SEQUENCES, mode.sequence, origins)
        receivers = (sequence and catalog.get(facts.RECEIVERS, sequence.receivers, origins)) or {}
        recordings = catalog.get(facts.RECORDINGS, mode.recording, origins) or {}
        converters = catalog.table(facts.CONVERTERS)
        wirings = {station: converters[key] for station, key in receivers.items() if key in converters}
        layouts = {
            station: one.tracks for station, one in recordings.items() if one.tracks in catalog.table(facts.TRACKS)
        }
        if not (sequence and wirings and layouts):
            raise InputError(f"the catalogs lack the frequencies, receivers or tracks of the mode {name}")
        return cls(catalog, mode, sequence, wirings, layouts)

    def unwired(self, station: str = "", family: str = backends.MARK5B) -> StationMode:
        """The channels, with the sidebands and bits that the station records, or else that most stations do."""
        layout = self.layouts.get(station) or Counter(self.layouts.values()).most_common(1)[0][0]
        tracks = self.catalog.table(facts.TRACKS)[layout]
        channels = []
        for one in self.sequence.channels:
            if one.number in tracks:
                try:
                    own, headstack = parse_tracks(tracks[one.number])
                    channel = Channel(one.band, one.sky_mhz, self.mode.bandwidth_mhz, own, one.converter)
                except ValueError as error:
                    raise InputError(f"the catalogs' mode {self.mode.sequence}: {error}") from error
                channels.append(
                    replace(channel, polarization=one.polarization, phase_cal_hz=one.phase_cal_hz, headstack=headstack)
                )
        if not any(channel.streams for channel in channels):
            raise InputError(f"the catalogs' tracks {layout} record no channel of {self.mode.sequence}")
        fan_out = re.search(r"-([124])-\d$", layout)
        data_format = backends.data_format(family, channels)
        return StationMode(tuple(channels), self.mode.sample_mhz, data_format, int(fan_out[1]) if fan_out else 1)

    def fitted(self, station: str, equipment: Equipment) -> Fitted:
        """The first set-up that the station can run. If there is none, the one whose obstacles say most."""
        plain = self.unwired(station, backends.recorded_family(equipment))
        own = self._oscillators(station)
        trials = [Fitted(listed, equipment) for listed in self._listed(station, plain)]
        trials += [
            Fitted(mode, equipment, REWIRED if own else BORROWED) for mode in self._rewired(plain, equipment, own)
        ]
        if self._rack_is_doubtful(station, equipment, own):
            rackless = structs.replace(equipment, rack=backends.NO_RACK)
            modes = [*self._listed(station, plain), *self._rewired(plain, rackless, own)]
            trials += [Fitted(mode, rackless, RACKLESS) for mode in modes]
        if not trials:
            trials = [Fitted(_at_nearest_oscillators(plain, own or self._peers(equipment)), equipment)]
        chosen = next((trial for trial in trials if _runs(trial)), None)
        chosen = chosen or next((trial for trial in trials if trial.remark in (REWIRED, BORROWED)), trials[0])
        return chosen._replace(mode=laid_out(chosen.mode, chosen.equipment))

    def _listed(self, station: str, plain: StationMode) -> list[StationMode]:
        """The catalogs' own wiring, if it has a row for every converter."""
        rows = {(row.band, row.number): row for row in self.wirings.get(station, ())}
        channels = []
        for channel in plain.channels:
            if (row := rows.get((channel.band, channel.converter))) is None:
                return []
            channels.append(replace(channel, input=row.input.upper(), oscillator_mhz=row.oscillator_mhz))
        return [replace(plain, channels=tuple(channels))]

    def _rewired(self, plain: StationMode, equipment: Equipment, own: Sequence[Converter]) -> list[StationMode]:
        channels = wired(plain.channels, backends.rack_of(equipment), own or self._peers(equipment))
        return [replace(plain, channels=channels)] if channels else []

    def _oscillators(self, station: str) -> list[Converter]:
        """Every row that the catalogs have for a station, those of this mode first."""
        converters = self.catalog.table(facts.CONVERTERS)
        keys = [stations.get(station, "") for stations in self.catalog.table(facts.RECEIVERS).values()]
        return [*self.wirings.get(station, ()), *(row for key in keys for row in converters.get(key, ()))]

    def _peers(self, equipment: Equipment) -> list[Converter]:
        """The rows of the stations that run this mode, those with the same rack first."""
        table = self.catalog.table(facts.EQUIPMENT)
        alike = {key.split("/")[0] for key, one in table.items() if one.rack.upper() == equipment.rack.upper()}
        stations = sorted(self.wirings, key=lambda station: station not in alike)
        return list(dict.fromkeys(row for station in stations for row in self.wirings[station]))

    def _rack_is_doubtful(self, station: str, equipment: Equipment, own: Sequence[Converter]) -> bool:
        """Whether the catalogs contradict the rack that they name: by listing it for the mode, or by its inputs."""
        if equipment.recorder.upper() == "MARK5A":  # it records only what a rack's formatter writes
            return False
        listed = station in self.wirings and station in self.layouts
        return listed or any(not re.fullmatch(backends.rack_of(equipment).inputs, row.input.upper()) for row in own)


def _runs(trial: Fitted) -> bool:
    misnamed = backends.misnamed_inputs(trial.equipment, trial.mode)
    return not misnamed and not any(backends.obstacles(trial.equipment, trial.mode))


def _at_nearest_oscillators(plain: StationMode, known: Sequence[Converter]) -> StationMode:
    channels = []
    for channel in plain.channels:
        rows = [row for row in known if row.band == channel.band] or known
        row = min(rows, key=lambda row: abs(row.oscillator_mhz - channel.sky_mhz))
        channels.append(replace(channel, input=row.input.upper(), oscillator_mhz=row.oscillator_mhz))
    return replace(plain, channels=tuple(channels))
