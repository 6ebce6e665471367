"""Plans take astropy's times, places, directions and quantities."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.time import Time, TimeDelta
from msgspec import inspect

import vlbisched
from catalogs.support.units import split_unit
from tests.plans import plan
from vlbisched import InputError

SITE = EarthLocation.from_geocentric(4075539.0, 931735.0, 4801629.0, u.m)
QUASAR = SkyCoord(15.5 * u.deg, 58.25 * u.deg)
PURE_NUMBERS = {
    *("version", "seed", "iterations", "scans", "least", "most", "weight", "efficiency", "constrain", "clock_degree"),
    *("min_stations", "min_snr", "snr_margin", "sefd_elevation", "love_h", "love_l", "gamma"),
    *("ut1", "pole", "nutation", "stations", "baselines", "sources"),
    *("stations_in_scan", "scans_per_source", "observations", "closures"),
    *("clock_allan", "clock_white", "clock_flicker", "clock_walk"),
    *("outliers", "ambiguous", "undetected", "lost_chance", "lost_scans"),
    *("sefd_factor", "flux_factor", "flux_error", "structure"),
}


def test_quantities_give_the_plan_that_numbers_give():
    given = plan(
        start=Time("2025-03-03 18:00"),
        hours=TimeDelta(90 * u.min),
        declination_deg=(0 * u.rad, 3600 * u.arcmin),
        rules={"max_scan_s": 0.1 * u.h, "min_flux_jy": 200 * u.mJy, "min_stations": np.int64(3)},
        station={"MATERA": {"slew_deg_min": [2, 1] * u.deg / u.s, "sefd_jy": {"X": 1 * u.kJy}}},
        noise={"white_ps": 0.02 * u.ns, "outliers": 5 * u.percent, "signals": {"eop": {"ut1_ms": 30 * u.us}}},
        estimate={"constrain": {"ut1_us": 1 * u.ms, "MATERA.zenith_mm.*": 1 * u.cm}},
    )
    assert given == plan(
        hours=1.5,
        declination_deg=(0, 60),
        rules={"max_scan_s": 360, "min_flux_jy": 0.2, "min_stations": 3},
        station={"MATERA": {"slew_deg_min": [120, 60], "sefd_jy": {"X": 1000}}},
        noise={"white_ps": 20, "outliers": 0.05, "signals": {"eop": {"ut1_ms": 0.03}}},
        estimate={"constrain": {"ut1_us": 1000, "MATERA.zenith_mm.*": 10}},
    )


def test_positions_are_spelt_out_and_can_be_saved(tmp_path):
    given = plan(
        stations=["NEW", "MATERA"],
        station={"NEW": {"like": "WETTZELL", "position": SITE}, "MATERA": SITE},
        source={"MINE": {"position": QUASAR.galactic, "flux_jy": {"X": 1 * u.Jy}}},
    )
    assert given.station["NEW"].xyz_m == given.station["MATERA"].xyz_m == (4075539.0, 931735.0, 4801629.0)
    assert (given.source["MINE"].ra_deg, given.source["MINE"].dec_deg) == pytest.approx((15.5, 58.25), abs=1e-9)
    vlbisched.write_plan(given, tmp_path / "plan.toml")
    assert vlbisched.read_plan(tmp_path / "plan.toml") == given


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"hours": 3 * u.m}, "hours: it takes h, or a unit that converts to it, not m"),
        ({"hours": np.nan * u.h}, "hours must be a finite number"),
        ({"hours": [1, 2] * u.h}, "hours: expected float"),
        ({"rules": {"min_elevation_deg": 5 * u.one}}, "rules.min_elevation_deg: it takes deg.*not a pure number"),
        ({"rules": {"min_stations": 3 * u.s}}, "rules.min_stations: it takes no unit, not s"),
        ({"rules": {"min_scan_s": 1500 * u.ms}}, "rules.min_scan_s: expected int"),
        ({"start": Time(["2025-01-01", "2025-01-02"])}, "start: expected datetime"),
        ({"start": Time("2016-12-31 23:59:60")}, "start: .*leap second"),
        ({"station": {"MATERA": {"position": QUASAR}}}, "station.MATERA: position must be one EarthLocation"),
        ({"station": {"MATERA": {"position": SITE, "height_m": 3}}}, "both a position and height_m"),
        ({"station": {"MATERA": {"height_m": SITE}}}, "an EarthLocation goes in a station's `position`"),
        ({"source": {"MINE": SkyCoord(1, 2, unit="deg", frame="altaz")}}, "cannot be turned from altaz"),
    ],
)
def test_a_wrong_unit_or_kind_is_named(keys, words):
    with pytest.raises(InputError, match=words):
        plan(**keys)


def numeric_fields(kind, name=""):
    if isinstance(kind, inspect.IntType | inspect.FloatType):
        yield name
    for field in getattr(kind, "fields", ()):
        yield from numeric_fields(field.type, field.name)
    inner = [*getattr(kind, "types", ()), *getattr(kind, "item_types", ())]
    for member in (*inner, getattr(kind, "item_type", None), getattr(kind, "value_type", None)):
        if member is not None:
            yield from numeric_fields(member, name)


def test_every_number_of_a_plan_has_a_unit_or_is_known_to_have_none():
    units = {name: u.Unit(split_unit(name)[1]) for name in numeric_fields(inspect.type_info(vlbisched.Plan))}
    assert {name for name, unit in units.items() if unit == u.one} <= PURE_NUMBERS
