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

_FAN_OUT_IN_NAME = re.compile(r"-([124])-\d$")  # of a layout of tracks


class Fitted(NamedTuple):
    """One station's set-up for a mode."""

    mode: StationMode
    equipment: Equipment
    remark: str = ""  # REWIRED, BORROWED or RACKLESS; "" if it is as the catalogs list it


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
        known_layouts = catalog.table(facts.TRACKS)
        layouts = {station: row.tracks for station, row in recordings.items() if row.tracks in known_layouts}
        if not (sequence and wirings and layouts):
            raise InputError(f"the catalogs lack the frequencies, receivers or tracks of the mode {name}")
        return cls(catalog, mode, sequence, wirings, layouts)

    def unwired(self, station: str = "", family: str = backends.MARK5B) -> StationMode:
        """The channels, with the sidebands and bits that the station records, or else that most stations do."""
        layout = self.layouts.get(station) or Counter(self.layouts.values()).most_common(1)[0][0]
        channels = self._channels(layout)
        if not any(channel.streams for channel in channels):
            raise InputError(f"the catalogs' tracks {layout} record no channel of {self.mode.sequence}")
        named_fan_out = _FAN_OUT_IN_NAME.search(layout)
        fan_out = int(named_fan_out[1]) if named_fan_out else 1
        return StationMode(tuple(channels), self.mode.sample_mhz, backends.data_format(family, channels), fan_out)

    def _channels(self, layout: str) -> list[Channel]:
        """Those of the frequency sequence to which this layout gives tracks."""
        track_texts = self.catalog.table(facts.TRACKS)[layout]
        channels = []
        for row in self.sequence.channels:
            if row.number not in track_texts:
                continue
            try:
                tracks, headstack = parse_tracks(track_texts[row.number])
                channel = Channel(
                    band=row.band,
                    sky_mhz=row.sky_mhz,
                    bandwidth_mhz=self.mode.bandwidth_mhz,
                    tracks=tracks,
                    converter=row.converter,
                    polarization=row.polarization,
                    phase_cal_hz=row.phase_cal_hz,
                    headstack=headstack,
                )
            except ValueError as error:
                raise InputError(f"the catalogs' mode {self.mode.sequence}: {error}") from error
            channels.append(channel)
        return channels

    def fitted(self, station: str, equipment: Equipment) -> Fitted:
        """The first set-up that the station can run. If there is none, the one whose obstacles say most."""
        trials = self._trials(station, equipment)
        chosen = next((trial for trial in trials if _runs(trial)), None)
        if chosen is None:
            chosen = next((trial for trial in trials if trial.remark in (REWIRED, BORROWED)), trials[0])
        return chosen._replace(mode=laid_out(chosen.mode, chosen.equipment))

    def _trials(self, station: str, equipment: Equipment) -> list[Fitted]:
        """The set-ups to try, at least one: as listed, then rewired, then both again without the rack."""
        plain = self.unwired(station, backends.recorded_family(equipment))
        oscillators = self._oscillators(station)
        listed = self._listed(station, plain)
        trials = [Fitted(mode, equipment) for mode in listed]
        remark = REWIRED if oscillators else BORROWED
        trials += [Fitted(mode, equipment, remark) for mode in self._rewired(plain, equipment, oscillators)]
        if self._rack_is_doubtful(station, equipment, oscillators):
            rackless = structs.replace(equipment, rack=backends.NO_RACK)
            modes = [*listed, *self._rewired(plain, rackless, oscillators)]
            trials += [Fitted(mode, rackless, RACKLESS) for mode in modes]
        if not trials:
            nearest = _at_nearest_oscillators(plain, oscillators or self._peers(equipment))
            trials.append(Fitted(nearest, equipment))
        return trials

    def _listed(self, station: str, plain: StationMode) -> list[StationMode]:
        """The catalogs' own wiring, if it has a row for every converter."""
        rows = {(row.band, row.number): row for row in self.wirings.get(station, ())}
        channels = []
        for channel in plain.channels:
            if (row := rows.get((channel.band, channel.converter))) is None:
                return []
            channels.append(replace(channel, input=row.input.upper(), oscillator_mhz=row.oscillator_mhz))
        return [replace(plain, channels=tuple(channels))]

    def _rewired(self, plain: StationMode, equipment: Equipment, oscillators: Sequence[Converter]) -> list[StationMode]:
        channels = wired(plain.channels, backends.rack_of(equipment), oscillators or self._peers(equipment))
        return [replace(plain, channels=channels)] if channels else []

    def _oscillators(self, station: str) -> list[Converter]:
        """Every row that the catalogs have for a station, those of this mode first."""
        converters = self.catalog.table(facts.CONVERTERS)
        keys = [stations.get(station, "") for stations in self.catalog.table(facts.RECEIVERS).values()]
        return [*self.wirings.get(station, ()), *(row for key in keys for row in converters.get(key, ()))]

    def _peers(self, equipment: Equipment) -> list[Converter]:
        """The rows of the stations that run this mode, those with the same rack first."""
        table = self.catalog.table(facts.EQUIPMENT)
        alike = {key.split("/")[0] for key, other in table.items() if other.rack.upper() == equipment.rack.upper()}
        stations = sorted(self.wirings, key=lambda station: station not in alike)
        return list(dict.fromkeys(row for station in stations for row in self.wirings[station]))

    def _rack_is_doubtful(self, station: str, equipment: Equipment, oscillators: Sequence[Converter]) -> bool:
        """Whether the catalogs contradict the rack that they name: by listing it for the mode, or by its inputs."""
        if equipment.recorder.upper() == "MARK5A":  # it records only what a rack's formatter writes
            return False
        listed = station in self.wirings and station in self.layouts
        input_pattern = backends.rack_of(equipment).inputs
        return listed or any(not re.fullmatch(input_pattern, row.input.upper()) for row in oscillators)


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
