"""How a site that no catalog has is analysed, so that it is judged as an existing station would be."""

from collections.abc import Collection

from msgspec import structs

from catalogs.catalog import Catalog
from catalogs.constants import HOUR_S, SHORT_S
from catalogs.sites import StationHeader, find_site
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.schedule import Setup


def trusted_stations(setup: Setup, catalog: Catalog) -> set[str]:
    """Those whose positions the catalogs know well enough to hold, or to make the datum of."""
    sites = [
        find_site(catalog, antenna.name, setup.day, StationHeader(antenna.xyz_m), {}, []) for antenna in setup.antennas
    ]
    return {site.name for site in sites if site.trusted}


def with_known_positions(plan: Plan, known: Collection[str]) -> Plan:
    """The plan with the `positions` and `datum` that the solver would choose if it trusted just these stations.

    Left to itself it frees a new site even in an Intensive, and keeps it out of the datum. Either way the site then
    adds little to Earth orientation. What the plan itself says of those two keys stays.
    """
    estimate = plan.estimate
    if estimate.datum is None:
        estimate = structs.replace(estimate, datum=tuple(name for name in plan.stations if name in known))
    holds_positions = plan.hours * HOUR_S <= SHORT_S or len(plan.stations) == 2
    if estimate.positions is None and holds_positions:
        unknown = tuple(name for name in plan.stations if name not in known)
        has_held_baseline = len(plan.stations) - len(unknown) >= 2
        estimate = structs.replace(estimate, positions=unknown if has_held_baseline else ())
    return structs.replace(plan, estimate=estimate)


def with_free_position(plan: Plan, name: str) -> Plan:
    """The plan with this station's position estimated, even if it holds all others."""
    positions = plan.estimate.positions
    if positions is None or positions is True:
        return plan
    return structs.replace(plan, estimate=structs.replace(plan.estimate, positions=(*(positions or ()), name)))


def without_catalog_warnings(warnings: list[str], names: Collection[str]) -> list[str]:
    """A site that is made up is in no table, and there is no need to be told so."""
    openings = tuple(f"{name} {words}" for name in names for words in ("is in no table", "has no ocean loading"))
    return [warning for warning in warnings if not warning.startswith(openings)]
