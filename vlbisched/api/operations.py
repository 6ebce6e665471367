"""Scheduling a stretch of the master schedule, unattended."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msgspec import structs

from catalogs.catalog import Catalog
from catalogs.constants import SHORT_S
from catalogs.masters import REMEDY, Masters
from catalogs.readers.master import Listed
from catalogs.support.errors import InputError, VlbiError
from catalogs.support.settings import argument
from catalogs.timescales import parse_utc
from vlbisched.api import schedule as planning
from vlbisched.formats.schedules import require_fit
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.plan_files import read_keys, session_plan
from vlbisched.scheduling.model.schedule import Schedule, Setup
from vlbisched.scheduling.model.setup import resolve

if TYPE_CHECKING:
    from astropy.time import Time

_NEGLECTED_SHARE = 0.5  # a source is neglected if it has had less than this share of the average source's scans


@dataclass(frozen=True)
class Scheduled:
    """One session of a range: its schedule, or the error that stopped it."""

    code: str
    schedule: Schedule | None = None
    error: VlbiError | None = None


class _SourceLedger:
    """The scans that each source has had so far. Intensives and days, and each set of bands, are counted apart."""

    def __init__(self) -> None:
        self._scans: dict[tuple[bool, frozenset[str]], Counter[str]] = defaultdict(Counter)

    def _of_its_kind(self, setup: Setup) -> Counter[str]:
        return self._scans[setup.length_s < SHORT_S, frozenset(setup.bands)]

    def enter(self, schedule: Schedule) -> None:
        setup = schedule.setup
        scans = self._of_its_kind(setup)
        scans.update({source.name: 0 for source in setup.sources})
        scans.update(setup.sources[setup.source_index[scan.source]].name for scan in schedule.scans)

    def neglected(self, setup: Setup) -> list[str]:
        """Those of the setup's sources that earlier sessions could have observed, and hardly did."""
        scans = self._of_its_kind(setup)
        offered = [source.name for source in setup.sources if source.name in scans]
        if not offered:
            return []
        average = sum(scans[name] for name in offered) / len(offered)
        return [name for name in offered if scans[name] < _NEGLECTED_SHARE * average]


def schedule_range(
    first: "Time | date | str",
    last: "Time | date | str",
    base: Plan | Mapping[str, Any] | Path | str | None = None,
    *,
    types: Sequence[str] = (),
    fit_for: Sequence[Path | str] = (),
    catalog: Catalog | None = None,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int | None = None,
    progress: planning.Listener = None,
) -> Iterator[Scheduled]:
    """Schedule, in order, each session of the master schedule that starts from the day `first` to the day `last`.

    `base` overrides keys as in `plan_of_session`. `types` are patterns such as `IVS-R*`, which choose among the
    sessions. A session that fails is given with its error, and the rest go on. Each session favours the sources that
    the earlier ones neglected. `fit_for` names the files that will be written, such as `{code}.skd`: a session that
    one of them could not hold fails before its search.
    """
    catalog = catalog or Catalog()
    masters = Masters.at_hand(catalog)
    sessions = _listed(masters, _day(first), _day(last), types)
    if isinstance(base, Path | str):
        read_keys(Path(base))  # a file that cannot be read would fail every session

    def each() -> Iterator[Scheduled]:
        ledger = _SourceLedger()
        for session in sessions:
            try:
                plan = session_plan(session.code, base, catalog, masters)
                setup = resolve(plan, catalog)
                for name in fit_for:
                    require_fit(setup, Path(name))
                favour = dict.fromkeys([*plan.favour, *ledger.neglected(setup)])
                made = planning.schedule(
                    structs.replace(plan, favour=tuple(favour)),
                    catalog=catalog,
                    seconds=seconds,
                    iterations=iterations,
                    seed=seed,
                    progress=progress,
                )
            except VlbiError as error:
                yield Scheduled(session.code, error=error)
            else:
                ledger.enter(made)
                yield Scheduled(session.code, made)

    return each()


def _day(given: "Time | date | str") -> date:
    if isinstance(given, date):
        return date(given.year, given.month, given.day)
    if not isinstance(given, str):
        return argument("the range of sessions", given, datetime).date()
    try:
        return parse_utc(given).date()
    except ValueError as error:
        raise InputError(f"the range of sessions: {error}") from error


def _listed(masters: Masters, first: date, last: date, types: Sequence[str]) -> list[Listed]:
    if last < first:
        raise InputError(f"the range of sessions ends on {last}, before it starts on {first}")
    listed_years = {session.start.year for session in masters.sessions.values()}
    if missing := set(range(first.year, last.year + 1)) - listed_years:
        raise InputError(f"no master schedule of {min(missing)} is at hand ({REMEDY})")
    sessions = masters.between(first, last)
    if not sessions:
        raise InputError(f"the master schedule has no session from {first} to {last}")
    for pattern in types:
        if not any(_is_of_type(session, pattern) for session in sessions):
            kinds = ", ".join(sorted({session.kind for session in sessions}))
            raise InputError(f"no session from {first} to {last} is of the type {pattern}; there are {kinds}")
    return [session for session in sessions if not types or any(_is_of_type(session, pattern) for pattern in types)]


def _is_of_type(session: Listed, pattern: str) -> bool:
    return fnmatchcase(session.kind.upper(), pattern.upper())
