"""Making, reading and writing plans. A plan's own keys lie over its session's, and those over its programme's."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msgspec import structs

from catalogs.catalog import Catalog
from catalogs.masters import Masters
from catalogs.support.errors import InputError, in_file
from catalogs.support.files import read_text, write_text
from catalogs.support.settings import Settings, convert, line_of, parse_toml, plain
from vlbisched.scheduling.model import master_sessions, plan_checks
from vlbisched.scheduling.model.plan import Plan, Seconds
from vlbisched.scheduling.model.positions import with_positions
from vlbisched.scheduling.model.programmes import Keys, Programmes, beside, merged

_PLACE_AND_TIME = ("start", "hours", "stations")


class _SessionKeys(Settings, frozen=True):
    """Keys of a plan file that are used up in making the plan."""

    session: str | None = None
    """The code of a session of the master schedule, which gives the time, the network and the programme."""
    down_for_intensives: bool = True
    """Whether a station is down for each of its Intensives in the master schedule."""
    intensive_padding_s: Seconds = master_sessions.PADDING_S
    """How long it is also down before and after each of those."""


def make_plan(**settings: object) -> Plan:
    """A plan from the keys of a plan file, with tables as dictionaries.

    A time may be an astropy `Time`, and a number a quantity in any unit that converts to its key's. A station's
    `position` is an `EarthLocation`, and a source's a `SkyCoord`. `catalog=` is where its `session` and `programme`
    are looked up.
    """
    catalog = settings.pop("catalog", None)
    if not isinstance(catalog, Catalog | None):
        raise InputError("the plan: catalog must be a vlbisched.Catalog")
    return plan_from(settings, "the plan", catalog=catalog)


def read_plan(path: Path | str, *, catalog: Catalog | None = None) -> Plan:
    """Read a plan from TOML. A source list beside the plan is found there."""
    keys, text = read_keys(Path(path))
    return plan_from(keys, path, text, catalog)


def plan_of_session(
    code: str, base: Plan | Mapping[str, Any] | Path | str | None = None, *, catalog: Catalog | None = None
) -> Plan:
    """The plan of a session of the master schedule, under its programme.

    `base` overrides the keys that it has: a plan file's path, its keys as a dictionary, or a `Plan`.
    """
    catalog = catalog or Catalog()
    return session_plan(code, base, catalog, Masters.at_hand(catalog))


def session_plan(
    code: str, base: Plan | Mapping[str, Any] | Path | str | None, catalog: Catalog, masters: Masters
) -> Plan:
    path: Path | str = f"the plan of {code}"
    text = ""
    if isinstance(base, Path | str):
        path = base
        keys, text = read_keys(Path(base))
    else:
        keys = plain(base) if isinstance(base, Plan) else dict(base or {})
    return plan_from(merged(keys, {"session": code}), path, text, catalog, masters)


def read_keys(path: Path) -> tuple[Keys, str]:
    """A plan file's keys, and its text."""
    text = read_text(path)
    return with_list_beside(parse_toml(text, path), path.parent), text


def with_list_beside(keys: Keys, folder: Path) -> Keys:
    return {
        key: beside(value, folder) if key.lower() == "sources" and isinstance(value, str) else value
        for key, value in keys.items()
    }


def plan_from(
    keys: Mapping[str, Any],
    path: Path | str,
    text: str = "",
    catalog: Catalog | None = None,
    masters: Masters | None = None,
    *,
    allow_idle: bool = False,
) -> Plan:
    """`path` and `text` let an error name the file and the line. `allow_idle` lets keys pass that have no effect."""
    keys = with_positions(keys, path)
    plan = _layered(keys, path, text, catalog, masters)
    idle = [] if allow_idle else [one for one in plan_checks.idle_keys(plan) if _is_given(keys, one.keys)]
    for finding in (*plan_checks.contradictions(plan), *idle):
        raise in_file(path, finding.words, line_of(text, list(finding.keys)))
    return plan


def _is_given(keys: Any, nested: tuple[str, ...]) -> bool:
    """Whether the plan itself has this key, and does not only inherit it."""
    for key in nested:
        if not isinstance(keys, Mapping):
            break
        keys = _value(keys, key.lower())
    return keys is not None


def _layered(
    keys: Mapping[str, Any], path: Path | str, text: str, catalog: Catalog | None, masters: Masters | None
) -> Plan:
    own = {key: value for key, value in keys.items() if key.lower() not in _SessionKeys.__struct_fields__}
    of_session = {key: value for key, value in keys.items() if key not in own}
    asked = convert(of_session, _SessionKeys, path, text)
    if asked.session is None:
        for key in of_session:
            raise in_file(path, f"{key} goes with a `session`, or --session", line_of(text, [key]))
        return _under_programme(own, path, text, catalog)
    if not asked.down_for_intensives and _value(of_session, "intensive_padding_s") is not None:
        cause = "intensive_padding_s has no effect with down_for_intensives = false"
        raise in_file(path, cause, line_of(text, ["intensive_padding_s"]))
    catalog = catalog or Catalog()
    masters = masters or Masters.at_hand(catalog)
    session = masters.find(asked.session)
    listed = master_sessions.listed_keys(session, catalog)
    if _value(own, "programme") is None:
        listed |= master_sessions.programme_keys(session, Programmes.at_hand(catalog), catalog)
    if all(_value(own, key) is not None for key in _PLACE_AND_TIME):
        own = _as_template(own, listed, session.code)
    plan = _under_programme(merged(listed, own), path, text, catalog)
    if asked.down_for_intensives:
        return master_sessions.with_intensives_down(plan, session, masters, asked.intensive_padding_s, catalog)
    return plan


def _as_template(own: Keys, listed: Keys, code: str) -> Keys:
    """A plan that is whole by itself lends its settings to the session, but not its own place, time and name."""
    words = f"the plan has its own start, hours and stations, but those of {code} are used; give fewer to override some"
    kept = {key: value for key, value in own.items() if key.lower() not in (*_PLACE_AND_TIME, "name")}
    return merged(kept, {"assumptions": [*listed.get("assumptions", ()), words]})


def _value(keys: Mapping[str, Any], wanted: str) -> Any:
    return next((value for key, value in keys.items() if key.lower() == wanted), None)


def _under_programme(keys: Keys, path: Path | str, text: str, catalog: Catalog | None) -> Plan:
    name = _value(keys, "programme")
    if not name or not isinstance(name, str):
        return convert(keys, Plan, path, text)
    programmes = Programmes.at_hand(catalog or Catalog())
    try:
        programme = programmes.named(name)
    except InputError as error:
        raise in_file(path, str(error), line_of(text, ["programme"])) from error
    inherited = _without_what_is_replaced(programme.keys, keys)
    return convert(merged(merged(inherited, keys), {"programme": programme.name}), Plan, path, text)


def _without_what_is_replaced(inherited: Keys, own: Keys) -> Keys:
    """A programme's bands are those of its kind of mode, and its weights those of its preset."""
    kept = dict(inherited)
    modes = [str(_value(keys, "mode") or _value(inherited, "mode")).upper() for keys in (inherited, own)]
    if modes.count("VGOS") == 1 or _are_whole(_value(own, "bands")):
        kept.pop("bands", None)
    optimize = _value(own, "optimize")
    if isinstance(optimize, Mapping) and _value(optimize, "preset") and "optimize" in kept:
        kept["optimize"] = {key: value for key, value in kept["optimize"].items() if key != "weights"}
    return kept


def _are_whole(bands: Any) -> bool:
    tables = list(bands.values()) if isinstance(bands, Mapping) else []
    return bool(tables) and all(
        isinstance(band, Mapping) and _value(band, key) is not None
        for band in tables
        for key in ("rate_mbps", "wavelength_m")
    )


def write_plan(plan: Plan, path: Path | str, *, catalog: Catalog | None = None) -> None:
    """Save a plan as TOML. If the file exists, its comments and layout are kept where the values are."""
    import tomlkit
    from tomlkit.exceptions import TOMLKitError

    path = Path(path)
    try:
        document = tomlkit.parse(read_text(path)) if path.exists() else tomlkit.document()
    except TOMLKitError:
        document = tomlkit.document()
    _update(document, {"version": 1, **keys_of(plan, catalog), "start": plan.start})
    write_text(path, tomlkit.dumps(document))


def keys_of(plan: Plan, catalog: Catalog | None = None) -> Keys:
    """The keys that make this plan again: those off their defaults, and those that its programme would change."""
    if not plan.programme:
        return plain(plan)
    programme = Programmes.at_hand(catalog or Catalog()).by_name.get(plan.programme.upper())
    return merged(_values_at(plan, programme.keys if programme else {}), plain(plan))


def _values_at(settings: Settings, keys: Keys) -> Keys:
    """The values that `settings` has at these keys."""
    found = {}
    for key, value in structs.asdict(settings).items():
        if (inherited := _value(keys, key)) is not None and value is not None:
            found[key] = _values_at(value, inherited) if isinstance(value, Settings) else plain(value)
    return found


def _update(table: dict[str, Any], values: Keys) -> None:
    for key in [key for key in table if key not in values]:
        del table[key]
    for key, value in values.items():
        if isinstance(value, dict) and isinstance(table.get(key), dict):
            _update(table[key], value)
        elif table.get(key) != (list(value) if isinstance(value, tuple) else value):
            table[key] = value
