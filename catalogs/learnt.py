"""What was learnt from real sessions, as facts that outrank the catalogs. No table of them is bundled.

Each key of `learnt.toml` is a fact of its own, so that a later folder overrides an earlier one key by key.
"""

from functools import partial
from pathlib import Path
from typing import Any

from catalogs.catalog import Catalog, Origins
from catalogs.facts import Fact
from catalogs.readers.learnt import FLUX_STEP_KM, FLUX_STEPS, LearntStation, read_learnt
from catalogs.records import Flux, Numbers

FILES = "learnt*.toml"


def _entries(table: str, key: str, path: Path) -> dict[str, Any]:
    """One key's values, by station or source. A table by band gives an entry `NAME/BAND` for each."""
    found: dict[str, Any] = {}
    for name, entry in getattr(read_learnt(path), table).items():
        value = getattr(entry, key)
        if isinstance(value, dict):
            found |= {f"{name}/{band}": figures for band, figures in value.items()}
        elif value is not None:
            found[name] = value
    return found


def _with_turbulence(path: Path) -> dict[str, LearntStation]:
    return {name: station for name, station in read_learnt(path).station.items() if station.cn is not None}


def _fact(name: str, table: str, key: str) -> Fact[Any]:
    return Fact(f"learnt-{name}", None, FILES, partial(_entries, table, key), "", bundled=False)


TURBULENCE = Fact("learnt-turbulence", None, FILES, _with_turbulence, "", bundled=False)
CLOCKS: Fact[float] = _fact("clocks", "station", "clock_allan")
LOSSES: Fact[float] = _fact("losses", "station", "loss")
SEFDS: Fact[float] = _fact("sefds", "station", "sefd_jy")
SLEW_RATES: Fact[Numbers] = _fact("slew-rates", "station", "slew_deg_min")
SETTLING_TIMES: Fact[Numbers] = _fact("settling-times", "station", "settle_s")
FLUXES: Fact[Numbers] = _fact("fluxes", "source", "flux_jy")
STRUCTURE: Fact[float] = _fact("structure", "source", "structure_ps")


def clock_allan(catalog: Catalog, station: str, origins: Origins) -> float | None:
    """The Allan deviation of the station's clock at 3000 s, of all its kinds of noise together; None if not learnt."""
    return catalog.get(CLOCKS, station, origins, station)


def loss_share(catalog: Catalog, station: str, origins: Origins) -> float | None:
    """The share of the station's scans that give no usable delay; None if not learnt."""
    return catalog.get(LOSSES, station, origins, station)


def flux_model(band: str, profile_jy: Numbers) -> Flux:
    """A learnt profile as the catalogs' kind B: km, Jy, km, Jy... km."""
    steps = [value for step, jy in enumerate(profile_jy) for value in (step * FLUX_STEP_KM, jy)]
    return Flux(band, "B", (*steps, FLUX_STEPS * FLUX_STEP_KM))
