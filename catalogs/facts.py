"""Every kind of fact: its record type, the community's files that hold it, and whom to credit."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from catalogs import records as r
from catalogs.readers import antennas, broadband, climate, coefficients, frames, loading, modes, sked, sources, zones

T = TypeVar("T")
_SKED = "IVS sked catalogs, NASA GSFC and NVI"
_VGOS = "The IVS's VGOS set-ups, as VieSched++ AUTO has them (Schartner and others)"


@dataclass(frozen=True)
class Fact(Generic[T]):
    name: str
    record: Any
    files: str  # a pattern of lower-case file names
    read: Callable[[Path], dict[str, T]]
    credit: str
    bundled: bool = True  # if not, only a user's file has it, and that may lack it too


CODES = Fact("station-codes", r.Codes, "ns-codes.txt", frames.read_codes, "IVS Coordinating Center")
ITRF = Fact("itrf", tuple[r.Segment, ...], "itrf*vlbi*.ssc*", frames.read_itrf, "ITRF2020, Altamimi and others (2023)")
POSTSEISMIC = Fact("post-seismic", tuple[r.Relaxation, ...], "itrf*psd-vlbi.dat", frames.read_postseismic, ITRF.credit)
OTHER_FRAME = Fact("other-positions", tuple[r.Segment, ...], "vievstrf.txt", frames.read_vievs_frame, "TU Wien")
ECCENTRICITIES = Fact(
    "eccentricities", tuple[r.Eccentricity, ...], "*.ecc", frames.read_eccentricities, "ECCDAT, NASA GSFC"
)
STRUCTURES = Fact("antenna-structures", r.Structure, "antenna-info.txt", antennas.read_structures, "Nothnagel (2009)")
SAG = Fact(
    "gravitational-deformation", tuple[r.Sag, ...], "grav*deform*.txt", antennas.read_sag,
    "Surveys of the observatories, compiled at NASA GSFC",
)  # fmt: skip
OCEAN_LOADING = Fact(
    "ocean-loading", r.OceanLoading, "ocean_loading*|*.blq", loading.read_ocean_loading,
    "Bos and Scherneck, Onsala Space Observatory, from TPXO7.2",
)  # fmt: skip
OCEAN_POLE_TIDE = Fact("ocean-pole-tide", r.Numbers, "ocean_pole_tid*", loading.read_ocean_pole_tide, "Desai (2002)")
ATMOSPHERE_TIDES = Fact("atmosphere-tides", r.Numbers, "s1_s2_s3*vlbi.dat", loading.read_atmosphere_tides, "TU Wien")
ICRF = Fact("icrf", r.Position, "icrf*sx.txt", sources.read_icrf, "ICRF3 S/X, Charlot and others (2020)")
SOURCE_NAMES = Fact("source-names", r.Names, "ivs_srcnamestable.txt", sources.read_source_names, "IVS, NASA GSFC")
STRUCTURE_INDICES = Fact(
    "structure-indices", float, "structure_indices*.csv", sources.read_structure_indices,
    "The Bordeaux VLBI Image Database, Collioud and Charlot (2019)",
)  # fmt: skip
MONTHLY_CN = Fact("monthly-turbulence", r.Numbers, "vlbi_cn.cat", climate.read_monthly, "Schartner (2025)")
MONTHLY_WIND = Fact("monthly-wind", r.Numbers, "vlbi_v.cat", climate.read_monthly, MONTHLY_CN.credit)
GPT3 = Fact("gpt3", r.Numbers, "gpt3_5.grd", coefficients.read_gpt3, "Landskron and Böhm (2018)")
VMF3 = Fact("vmf3-harmonics", r.Numbers, "vmf3_param.txt", coefficients.read_vmf3_harmonics, GPT3.credit)
SUBDAILY_EOP = Fact(
    "sub-daily-eop", r.Numbers, "*desai_sibois.dat", coefficients.read_subdaily_eop, "Desai and Sibois (2016)"
)
DRIVES = Fact("antenna-drives", r.Drive, "antenna.cat", sked.read_drives, _SKED)
PLACES = Fact("scheduling-positions", r.Place, "position.cat", sked.read_places, _SKED)
EQUIPMENT = Fact("equipment", r.Equipment, "equip.cat", sked.read_equipment, _SKED)
MASKS = Fact("masks", r.Numbers, "mask.cat", sked.read_masks, _SKED)
SLEW_ZONES = Fact(
    "slew-zones", r.SlewZones, "slew_zones.cat", zones.read_slew_zones,
    "The stations' figures, as sked and VieSched++ apply them",
)  # fmt: skip
FLUXES = Fact("fluxes", tuple[r.Flux, ...], "flux.cat", sked.read_fluxes, _SKED)
GEODETIC_SOURCES = Fact("geodetic-sources", r.Listed, "source.cat.geodetic.good", sked.read_source_list, _SKED)
VGOS_DRIVES = Fact("vgos-drives", r.Drive, "antenna.cat.vgos", sked.read_drives, _VGOS)
VGOS_EQUIPMENT = Fact("vgos-equipment", r.Equipment, "equip.cat.vgos", sked.read_equipment, _VGOS)
VGOS_FLUXES = Fact("vgos-fluxes", tuple[r.Flux, ...], "flux.cat.vgos", sked.read_fluxes, _VGOS)
VGOS_SOURCES = Fact("vgos-sources", r.Listed, "source.cat.vgos", sked.read_source_list, _VGOS)
BROADBAND = Fact("broadband", r.Broadband, "broadband.cat", broadband.read_broadband, _VGOS)
MODES = Fact("modes", r.Mode, "modes.cat", modes.read_modes, _SKED)
SEQUENCES = Fact("frequencies", r.Sequence, "freq.cat", modes.read_sequences, _SKED)
RECEIVERS = Fact("receivers", dict[str, str], "rx.cat", modes.read_receivers, _SKED)
CONVERTERS = Fact("converters", tuple[r.Converter, ...], "loif.cat", modes.read_converters, _SKED)
RECORDINGS = Fact("recordings", dict[str, r.Recording], "rec.cat", modes.read_recordings, _SKED)
TRACKS = Fact("tracks", dict[int, str], "tracks.cat", modes.read_tracks, _SKED)

ALL: tuple[Fact[Any], ...] = tuple(value for value in list(globals().values()) if isinstance(value, Fact))
