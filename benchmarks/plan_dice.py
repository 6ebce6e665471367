"""Random plans: every key of a plan file, each with values from the usual to the absurd."""

from collections.abc import Callable
from datetime import datetime, timedelta
from random import Random
from typing import Any

Keys = dict[str, Any]
Choices = dict[str, list[Any]]

NETWORKS = [
    ["MATERA", "MEDICINA", "ONSALA60", "WETTZELL", "YEBES40M", "NYALES20"],
    ["KOKEE", "WETTZELL", "ISHIOKA", "NYALES20", "HART15M", "YARRA12M", "FORTLEZA"],
    ["HOBART26", "HARTRAO", "KATH12M", "YARRA12M", "WARK12M"],
    ["WETTZELL", "WETTZ13N", "KOKEE", "SVETLOE"],
]
VGOS_NETWORK = ["GGAO12M", "KOKEE12M", "ONSA13NE", "ONSA13SW", "WESTFORD", "WETTZ13S", "RAEGYEB"]
SOURCES = ["0016+731", "0059+581", "0552+398", "0716+714", "1803+784", "3C371", "OJ287", "1921-293", "0537-441"]
STARTS = ["2025-03-03 18:00", "2016-12-31 23:40", "2020-02-29 00:00", "1985-07-01 06:30:17", "2075-03-03 18:00"]
EOP = ["x_pole_uas", "y_pole_uas", "ut1_us", "dx_uas", "dy_uas", "x_rate_uas", "y_rate_uas", "lod_us"]
SPLINES = [
    False,
    True,
    {"minutes": 10, "step_mm": 30},
    {"minutes": 2000, "step_mm": 0.001, "sigma_mm": 1},
    {"minutes": 30, "step_mm": 1e4, "stepped": True},
]

RULES: Choices = {
    "min_scan_s": [1, 20, 60, 200],
    "max_scan_s": [30, 200, 900],
    "min_repeat_s": [0, 300, 86400],
    "min_stations": [2, 3, 4],
    "min_elevation_deg": [0, 20, 60],
    "min_sun_deg": [0, 30, 150],
    "min_moon_deg": [0, 10, 150],
    "min_flux_jy": [0, 0.5, 3],
    "axis1_margin_deg": [0, 40, 400],
    "axis2_margin_deg": [3, 50],
    "setup_s": [0, 120],
    "calibration_s": [0, 60],
    "sync_s": [0, 20],
    "snr_margin": [3, 100],
    "max_terabytes": [0.001, 0.05, 10],
    "subnets": [False],
    "fill_idle": [False],
}
BAND: Choices = {
    "rate_mbps": [1, 4096],
    "efficiency": [0.05, 1],
    "min_snr": [0, 10, 80],
    "wavelength_m": [0.007, 0.13],
    "bandwidth_mhz": [0.1, 900],
}
STATION: Choices = {
    "code": ["Zz", "Wz", "00"],
    "mount": ["AZEL", "HADC", "XYNS", "XYEW"],
    "axis_offset_m": [0, -6.7],
    "diameter_m": [2, 100],
    "slew_deg_min": [[5, 5], [720, 360]],
    "acceleration_deg_s2": [[0.01, 0.01], [3, 3]],
    "settle_s": [[0, 0], [60, 5]],
    "axis1_deg": [[0, 360], [-270, 270], [100, 200]],
    "axis2_deg": [[0, 90], [30, 50]],
    "mask": [[0, 10, 360], [0, 5, 180, 40, 360, 5], [0, 89, 360], []],
    "sefd_jy": [{"X": 50}, {"X": 1e5, "S": 1e5}],
    "sefd_elevation": [{"X": [1, 0.9, 0.1]}, {"S": [0, 0, 0]}],
    "rack": ["DBBC", "VLBA", "none"],
    "recorder": ["Mark5B", "FlexBuff", "K5"],
    "write_mbps": [16, 8192],
    "tagalong": [True],
    "mode": ["VGOS", "256-16(R1-R4)"],
    "weight": [0.01, 0.5, 100],
    "min_elevation_deg": [0, 45],
    "min_snr": [{"X": 0}, {"X": 60}],
    "max_slew_s": [1, 40],
    "max_observing_hours": [0.001, 0.2],
    "max_terabytes": [0.0001, 0.05],
}
NEW_STATIONS = [
    {"like": "WETTZELL", "latitude_deg": 40, "longitude_deg": 20, "height_m": 3000},
    {"like": "KOKEE", "latitude_deg": 90, "longitude_deg": 0},
    {"xyz_m": [4075539.4, 931735.7, 4801629.6], "slew_deg_min": [100, 60], "sefd_jy": {"X": 900, "S": 900}},
]
CLOCKS = [
    {"clock": "caesium"},
    {"clock": "rubidium", "clock_flicker": 1e-12},
    {"clock": "perfect"},
    {"clock_allan": 1e-12, "clock_tau_s": 100},
    {"clock_white": 0, "clock_walk": 1e-10},
]
TROPOSPHERES = [
    {"troposphere": "none"},
    {"troposphere": "random-walk", "zenith_walk_mm": 30},
    {"zenith_walk_mm": 0},
    {"cn": 0},
    {"cn": 1e-6, "height_m": 200, "wind_m_s": 0},
    {"troposphere": "turbulence", "height_m": 5000, "wind_m_s": 40, "wind_azimuths_deg": [90]},
    {"radiometer_mm": 0},
    {"radiometer_mm": 3},
]
CLOCK_FAULTS = [
    {"kind": "jump"},
    {"kind": "jump", "hour": 0, "size_ns": 1e4},
    {"kind": "rate_break", "hour": 0.1},
    {"kind": "parabola"},
    {"kind": "wander", "hours": 0.2},
    {"kind": "toggling", "hour": 0.1, "hours": 0.3},
]
NOISE: Choices = {
    "clock_offset_ns": [-1e5, 3],
    "clock_rate_ns_day": [500],
    "clock_drift_ns_day2": [-40],
    "clock_faults": [[fault] for fault in CLOCK_FAULTS] + [CLOCK_FAULTS],
    "white_ps": [0, 4, 1000, "snr"],
    "tec": [0, 60],
    "ambiguous": [0.1, 1],
    "undetected": [0.2, 1],
    "lost_hours": [[0.1, 0.3], [0, 99]],
    "lost_chance": [0.5, 1],
    "lost_scans": [0.2, 1],
    "sefd_factor": [0.5, 4, 1000],
}
SOURCE_NOISE = [{"structure_ps": 0}, {"structure_ps": 300, "flux_factor": 3}, {"flux_factor": 0.01}]
STATION_ESTIMATE: Choices = {"clock_degree": [0, 1, 8], "clock": SPLINES, "zenith": SPLINES, "gradient": SPLINES}
WEIGHTS = [{"ut1": 1}, {"ut1": 1, "pole": 2, "nutation": 1}, {"stations": 1}, {"baselines": 3}, {"sources": 1}]
FLOORS: Choices = {"stations_in_scan": [0, 3], "sources": [5, 999], "observations": [10**5], "closures": [20]}
HEADING: Choices = {
    "name": ["x", "Trial_2025-a-big", "007"],
    "description": ["A trial; with * and $END", "Température"],
    "scheduler": ["HOME"],
    "correlator": ["BONN"],
    "contacts": [["The duty scheduler"]],
    "notes": ["Two\nlines;"],
    "assumptions": [["nothing is known"]],
}


class PlanDice:
    """Makes one plan. `quick` keeps it short and small."""

    def __init__(self, rng: Random, quick: bool) -> None:
        self.rng = rng
        self.rate = rng.choice([0.02, 0.05, 0.12])  # the chance of each key; with many, few plans can be observed
        self.vgos = rng.random() < 0.15
        network = VGOS_NETWORK if self.vgos else rng.choice(NETWORKS)
        self.stations = rng.sample(network, rng.randint(2, 3 if quick else len(network)))
        self.start = datetime.fromisoformat(rng.choices(STARTS, [8, 2, 2, 1, 1])[0])
        self.hours = rng.choice([0.05, 0.5, 0.5, 1])
        if not quick and rng.random() < 0.5:
            self.hours = rng.choices([0.3, 1, 3, 5.5, 17], [8, 8, 8, 4, 1])[0]

    def chance(self, times: float = 1) -> bool:
        return self.rng.random() < times * self.rate

    def some(self, choices: Choices, times: float = 1) -> Keys:
        return {key: self.rng.choice(values) for key, values in choices.items() if self.chance(times)}

    def few(self, names: list[str], most: int = 2) -> list[str]:
        return self.rng.sample(names, self.rng.randint(1, min(most, len(names))))

    def by_station(self, table: Callable[[], Keys]) -> Keys:
        return {name: table() for name in self.stations if self.chance(2)}

    def time(self, share: float) -> datetime:
        return self.start + timedelta(seconds=round(share * self.hours * 3600))

    def plan(self, analysis: Keys) -> Keys:
        """`analysis` has the method, noise and pairing."""
        stations = self.by_station(self.station)
        if self.chance():
            self.stations.append("NEWSITE")
            stations["NEWSITE"] = self.rng.choice(NEW_STATIONS)
        return {
            "start": self.start,
            "hours": self.hours,
            "stations": self.stations,
            **self.some(HEADING),
            **self.recording(),
            **self.sources(),
            **self.fixtures(),
            **self.some({key: [[self.rng.sample(self.stations, 2)]] for key in ("ignore_baselines", "twins")}),
            "rules": self.some(RULES),
            "station": stations,
            "optimize": self.optimize(),
            "noise": self.network_noise(),
            "estimate": self.estimate(analysis),
        }

    def station(self) -> Keys:
        outages = [[{}], [{"start": self.time(0.5)}], [{"start": self.time(0.2), "end": self.time(0.6)}]]
        return self.some({**STATION, "down": outages, "late": [self.time(0.4)]})

    def recording(self) -> Keys:
        if self.vgos:
            keys = self.rng.choice([{"mode": "VGOS"}, {"programme": "VGOS-INT"}, {"programme": "VGOS-OPS"}])
            return {**keys, "bands": self.some({"B": [self.some(BAND, 3)]})}
        lone = {"rate_mbps": 512, "wavelength_m": 0.035}
        modes = ["256-16(R1-R4)", "128-16(INT)", "1024-16(AU)", "64-16(EU-T2)"]
        bands = [{"X": self.some(BAND, 3)}, {"S": self.some(BAND, 3)}, {"X": lone}, {"X": lone, "S": lone}]
        return self.some({"mode": modes, "programme": ["R1", "T2", "CRF", "CRDS", "INT-2"], "bands": bands}, 2)

    def sources(self) -> Keys:
        invented = {"MYSRC": {"ra_deg": 300, "dec_deg": self.rng.choice([70, 90]), "flux_jy": {"X": 2, "S": 2}}}
        changed = {self.rng.choice(SOURCES): self.some({"weight": [0.01, 100], "flux_jy": [{"X": 0}, {"S": 9}]}, 5)}
        choices: Choices = {
            "sources": ["icrf-defining", "source.cat.vgos", SOURCES, self.few(SOURCES, 3)],
            "exclude": [self.few(SOURCES)],
            "favour": [self.few(SOURCES)],
            "declination_deg": [[60, 90], [-90, -10]],
            "source": [invented, changed],
        }
        return self.some(choices)

    def fixtures(self) -> Keys:
        scan = {"source": self.rng.choice(SOURCES[:6]), "start": self.time(self.rng.choice([0, 0.5, 0.99]))}
        scan |= self.some({"seconds": [0, 100, 2000], "stations": [self.few(self.stations, 3)]}, 4)
        block: Choices = {
            "at_hours": [[0.02], [0, 0.3], [50], []],
            "every_hours": [0.2, 3],
            "scans": [3],
            "seconds": [0, 10, 600],
            "sources": [self.few(SOURCES)],
        }
        group = {"sources": self.few(SOURCES), **self.rng.choice([{"least": 2}, {"most": 0}, {"least": 9, "most": 9}])}
        return self.some({"scan": [[scan]], "block": [[self.some(block, 4)]], "group": [[group]]}, 1.5)

    def optimize(self) -> Keys:
        choices: Choices = {
            "preset": ["intensive", "network", "astrometry"],
            "weights": WEIGHTS,
            "floors": [self.some(FLOORS, 4), {"sources": 4, "scans_per_source": 3}],
            "rule": ["interleave", "sky-coverage"],
            "seconds": [0, 0.1],
            "iterations": [0, 1],
            "seed": [7],
        }
        return self.some(choices, 1.5)

    def station_noise(self) -> Keys:
        keys = self.some(NOISE)
        for models in (CLOCKS, TROPOSPHERES, [{"outliers": 0.1}, {"outliers": 1, "outlier_ns": 500}]):
            if self.chance(2):
                keys |= self.rng.choice(models)
        return keys

    def network_noise(self) -> Keys:
        signals: Choices = {
            "eop": [{"ut1_ms": 0.3}, {"x_pole_mas": 50, "y_pole_mas": -1, "dx_mas": 1, "dy_mas": 1}],
            "stations_mm": [{self.stations[0]: [10, -900, 3]}],
            "sources_mas": [{self.rng.choice(SOURCES): [1, -20]}],
            "axis_offsets_mm": [{self.stations[-1]: 40}],
            "love_h": [0.1],
            "love_l": [0.02],
            "gamma": [-0.5],
        }
        return {
            **self.station_noise(),
            **self.some({"ambiguity_ns": [[5, 10]], "structure": [True, False, 3], "flux_error": [0.3, 2]}),
            **self.some({"source": [{self.rng.choice(SOURCES): table} for table in SOURCE_NOISE]}),
            "signals": self.some(signals),
            "station": self.by_station(self.station_noise),
        }

    def estimate(self, analysis: Keys) -> Keys:
        patterns = [["ut1_us"], [f"{self.stations[0]}.*_mm"], ["*"], ["*.z_mm"]]
        choices: Choices = {
            **STATION_ESTIMATE,
            "reference_clock": self.stations,
            "reference_clock_wanders": (True, False),
            "eop": [[], EOP, self.few(EOP, 4), ["ut1_us"]],
            "eop_minutes": [20, 60, 1440],
            "eop_step_uas": [30, 3000],
            "epoch": [self.time(0), self.time(30)],
            "positions": [True, False, self.few(self.stations)],
            "datum": [[], self.few(self.stations, 3)],
            "sources": [True, False, self.few(SOURCES)],
            "axis_offsets": [True, self.few(self.stations)],
            "love": ["overall", "by-station"],
            "gamma": [True],
            "pressure_loading": [True, self.few(self.stations)],
            "baseline_clocks": [[self.rng.sample(self.stations, 2)]],
            "fix": patterns,
            "free": patterns,
            "constrain": [{"*_mm": 5}, {"ut1_us": 1e-6}],
            "observables": [["rate"], ["delay", "rate"]],
            "min_elevation_deg": [10, 15, 40, 80],
            "added_noise_mm": [0, 20],
        }
        if "pairing" in analysis:
            choices["pair_minutes"] = [0.01, 5, 1000]
            choices["bad_clocks"] = ["detect", self.few(self.stations), []]
        return {**self.some(choices, 0.7), **analysis, "station": self.by_station(lambda: self.some(STATION_ESTIMATE))}
