"""What a plan can be refused for without any catalog: keys that contradict each other, and keys with no effect."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from msgspec import structs

from simulator.settings import TURBULENCE_KEYS, ClockFault, Noise, StationNoise
from vlbisched.scheduling.model.plan import Plan, StationPlan

_LASTING_FAULTS = ("wander", "toggling")
_LEAST_MASK_NUMBERS = 3  # one step: azimuth, elevation, azimuth
_USUAL_FAULT_HOURS = ClockFault(kind="wander").hours


class Finding(NamedTuple):
    """What is wrong with one key of a plan."""

    keys: tuple[str, ...]  # the tables that lead to the key, and the key
    cause: str

    @property
    def words(self) -> str:
        tables = ".".join(self.keys[:-1])
        return f"[{tables}]: {self.cause}" if tables else self.cause


def contradictions(plan: Plan) -> Iterator[Finding]:
    """The keys that cannot hold together with the rest of the plan."""
    yield from _in_baselines(plan)
    yield from _in_subnet_sizes(plan)
    yield from _in_rules(plan)
    yield from _in_fixed_scans(plan)
    yield from _in_exclusions(plan)
    yield from _in_groups(plan)
    yield from in_stations(plan)
    for tables, layer in _noise_layers(plan.noise):
        if layer.lost_hours and layer.lost_hours[0] > layer.lost_hours[1]:
            yield Finding((*tables, "lost_hours"), "lost_hours ends before it starts")
    if len({letter.upper() for letter in plan.bands}) < len(plan.bands):
        yield Finding(("bands",), "a band is given twice, in capitals and without")
    if plan.optimize.weights and not any(structs.astuple(plan.optimize.weights)):
        yield Finding(("optimize", "weights"), "all the weights are 0, so there is nothing to optimize")


def _in_baselines(plan: Plan) -> Iterator[Finding]:
    for key, pairs in (("ignore_baselines", plan.ignore_baselines), ("twins", plan.twins)):
        for first, second in pairs:
            if first.upper() == second.upper():
                yield Finding((key,), f"{key} pairs {first} with itself")
    names = {name.upper() for name in plan.stations}
    ignored = {frozenset(map(str.upper, pair)) for pair in (*plan.ignore_baselines, *plan.twins)}
    if ignored and all({a, b} in ignored for a, b in combinations(names, 2)):
        key = "ignore_baselines" if plan.ignore_baselines else "twins"
        yield Finding((key,), "no baseline is correlated: each is in ignore_baselines, or joins twins")


def _in_subnet_sizes(plan: Plan) -> Iterator[Finding]:
    tagged = {name.upper() for name, station in plan.station.items() if station.tagalong}
    tagged |= {second.upper() for _, second in plan.twins}
    scheduled = sum(name.upper() not in tagged for name in plan.stations)
    network = f"the plan has {scheduled} that are not tagged along" if tagged else f"the plan has {scheduled}"
    needs = {
        ("rules", "min_stations"): plan.rules.min_stations,
        ("optimize", "floors", "stations_in_scan"): plan.optimize.floors.stations_in_scan or 0,
    }
    for keys, least in needs.items():
        if least > scheduled:
            yield Finding(keys, f"a scan needs {least} stations ({keys[-1]}), but {network}")


def _in_rules(plan: Plan) -> Iterator[Finding]:
    if plan.rules.sync_s >= plan.rules.max_scan_s:
        yield Finding(("rules", "sync_s"), "sync_s leaves no data of a scan of max_scan_s")
    if plan.rules.min_scan_s > plan.hours * 3600:
        yield Finding(("rules", "min_scan_s"), "min_scan_s is longer than the session")
    for block in plan.block:
        if not block.at_hours:
            yield Finding(("block", "at_hours"), "at_hours is empty")


def _in_fixed_scans(plan: Plan) -> Iterator[Finding]:
    for scan in plan.scan:
        where = f"the fixed scan of {scan.source} at {scan.start:%Y-%m-%d %H:%M:%S}"
        if not 0 <= (scan.start - plan.start).total_seconds() < plan.hours * 3600:
            yield Finding(("scan", "start"), f"{where} is outside the session")
        if len({name.upper() for name in scan.stations}) == 1:
            yield Finding(("scan", "stations"), f"{where} has only one station")


def _in_exclusions(plan: Plan) -> Iterator[Finding]:
    wanted = {name.upper() for name in plan.wished_sources}
    wanted |= {scan.source.upper() for scan in plan.scan}
    excluded = {name.upper() for name in plan.exclude}
    for name in sorted(excluded & wanted):
        yield Finding(("exclude",), f"the plan both excludes {name} and asks for it")


def _in_groups(plan: Plan) -> Iterator[Finding]:
    least_scans: dict[str, int] = {}
    for group in plan.group:
        for name in map(str.upper, group.sources):
            least_scans[name] = max(least_scans.get(name, 0), group.least)
    for group in plan.group:
        for name in map(str.upper, group.sources):
            if group.most is not None and group.most < least_scans[name]:
                cause = f"{name} must have at least {least_scans[name]} scans, and at most {group.most}"
                yield Finding(("group", "most"), cause)


def in_stations(plan: Plan) -> Iterator[Finding]:
    """What no antenna can be made from."""
    for name, station in plan.station.items():
        for key, cause in _in_station(station):
            yield Finding(("station", name, key), cause)


def _in_station(station: StationPlan) -> Iterator[tuple[str, str]]:
    """Each key at fault, with the cause."""
    if (station.latitude_deg is None) != (station.longitude_deg is None):
        key = "longitude_deg" if station.latitude_deg is None else "latitude_deg"
        yield key, "it needs both latitude_deg and longitude_deg"
    if station.xyz_m and station.latitude_deg is not None:
        yield "xyz_m", "it has both xyz_m and a latitude; give one"
    if station.mask:
        azimuths = list(station.mask[::2])
        if len(station.mask) < _LEAST_MASK_NUMBERS or azimuths != sorted(azimuths):
            yield "mask", "a mask is azimuth, elevation, azimuth..., with the azimuths rising"
    for key, limits_deg in (("axis1_deg", station.axis1_deg), ("axis2_deg", station.axis2_deg)):
        if limits_deg and limits_deg[0] >= limits_deg[1]:
            yield key, "give the lower limit of an axis first"
    if any(outage.start and outage.end and outage.start >= outage.end for outage in station.down):
        yield "down", "a time that it is down ends before it starts"


def idle_keys(plan: Plan) -> Iterator[Finding]:
    """The keys that the rest of the plan leaves without effect."""
    for name, station in plan.station.items():
        if station.height_m and station.latitude_deg is None:
            yield Finding(("station", name, "height_m"), "height_m goes with latitude_deg and longitude_deg")
    for group in plan.group:
        if not group.sources or (not group.least and group.most is None):
            yield Finding(("group",), "a group has no effect without sources, and a `least` or a `most`")
    floors = plan.optimize.floors
    if floors.scans_per_source and not floors.sources and not plan.optimize.preset:
        keys = ("optimize", "floors", "scans_per_source")
        yield Finding(keys, "scans_per_source has no effect without a floor on sources")
    if plan.estimate.noise == "turbulence" and plan.estimate.method not in (None, "least-squares"):
        yield Finding(("estimate", "noise"), "noise = 'turbulence' goes with least squares only")
    yield from _idle_in_noise(plan.noise)


def _noise_layers(noise: Noise) -> Iterator[tuple[tuple[str, ...], StationNoise]]:
    """The network's table of noise and each station's, after the keys that lead to it."""
    yield ("noise",), noise
    for name, station_noise in noise.station.items():
        yield ("noise", "station", name), station_noise


def _idle_in_noise(noise: Noise) -> Iterator[Finding]:
    any_outliers = any(layer.outliers is not None for _, layer in _noise_layers(noise))
    for tables, layer in _noise_layers(noise):
        stations = ["", *noise.station] if layer is noise else [tables[-1]]  # "" is one with no table of its own
        yield from _idle_in_models(tables, layer, [noise.at(name) for name in stations])
        if layer.clock and layer.clock_allan is not None:
            yield Finding((*tables, "clock_allan"), f"clock_allan has no effect with clock = '{layer.clock}'; give one")
        if layer.outlier_ns and not any_outliers:
            yield Finding((*tables, "outlier_ns"), "outlier_ns has no effect without outliers")
        for fault in layer.clock_faults or ():
            yield from _idle_in_clock_fault((*tables, "clock_faults"), fault)


def _idle_in_models(tables: tuple[str, ...], layer: StationNoise, models: list[StationNoise]) -> Iterator[Finding]:
    """The keys of a table that none of the models under it uses. A default may be spelt out."""
    defaults = Noise().at("")
    unused_by_model = [_unused_by(model) for model in models]
    for key, reason in unused_by_model[0].items():
        is_set = getattr(layer, key) not in (None, getattr(defaults, key))
        if is_set and all(key in unused for unused in unused_by_model):
            yield Finding((*tables, key), f"{key} has no effect {reason}")


def _idle_in_clock_fault(keys: tuple[str, ...], fault: ClockFault) -> Iterator[Finding]:
    if fault.kind not in _LASTING_FAULTS and fault.hours != _USUAL_FAULT_HOURS:
        yield Finding(keys, f"`hours` has no effect on a {fault.kind}; its time is `hour`")
    if fault.kind == "wander" and fault.hour is not None:
        yield Finding(keys, "`hour` has no effect on wander, which lasts throughout")


def _unused_by(model: StationNoise) -> dict[str, str]:
    """The keys that one station's noise does not use, each with the reason."""
    unused: dict[str, str] = {}
    if model.radiometer_mm is not None:
        reason = "with radiometer_mm, which replaces the wet delay"
        unused |= dict.fromkeys((*TURBULENCE_KEYS, "zenith_walk_mm"), reason)
    else:
        reason = f"with troposphere = '{model.troposphere}'"
        if model.troposphere != "turbulence":
            unused |= dict.fromkeys(TURBULENCE_KEYS, reason)
        if model.troposphere != "random-walk":
            unused["zenith_walk_mm"] = reason
    deviations = (model.clock_allan, model.clock_white, model.clock_flicker, model.clock_walk)
    if all(deviation is None for deviation in deviations):
        unused["clock_tau_s"] = "without clock_allan, clock_white, clock_flicker or clock_walk"
    return unused
