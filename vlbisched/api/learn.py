"""Learning from real sessions and station logs what the catalogs have wrong."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from catalogs.catalog import Catalog
from catalogs.readers.learnt import FILE_NAME
from catalogs.sites import station_name
from catalogs.support.errors import InputError, VlbiError, in_file
from catalogs.support.files import read_text, refuse_overwriting, require_writable, write_text
from catalogs.support.settings import plain
from catalogs.version import __version__
from solver.config import Config, overridden
from solver.formats.sessions import read_session
from solver.parallel import spread
from solver.session import Session
from solver.solve import solve
from vlbisched.formats.field_log import FieldLog, is_field_log, read_field_log
from vlbisched.formats.learnt_writer import learnt_text
from vlbisched.formats.schedules import is_schedule, parse_schedule
from vlbisched.learning.changes import source_changes, station_changes
from vlbisched.learning.evidence import Evidence, evidence_of
from vlbisched.learning.lessons import Lessons
from vlbisched.learning.priors import Priors
from vlbisched.learning.slews import Slews, slews_of
from vlbisched.scheduling.model.schedule import Schedule

Input = Path | str | Session | Schedule


@dataclass(frozen=True)
class _Job:
    session: Path | Session
    config: Config
    catalog: Catalog


def _evidence(job: _Job) -> Evidence | VlbiError:
    try:
        session = read_session(job.session) if isinstance(job.session, Path) else job.session
        solution = solve(session, job.config, catalog=job.catalog)
        if solution.quality == "failed":
            return VlbiError(f"{solution.name} has failed: {solution.quality_reasons[0]}")
        return evidence_of(solution, Priors(job.catalog))
    except VlbiError as error:
        return error


@dataclass
class _Inputs:
    """The inputs by their kind, and what becomes of them."""

    priors: Priors
    known: set[str]  # the sessions and logs that the priors were learnt from
    sessions: list[Path | Session] = field(default_factory=list)
    log_files: list[Path] = field(default_factory=list)
    schedules: list[Schedule] = field(default_factory=list)
    used_schedules: set[int] = field(default_factory=set)
    evidence: list[Evidence] = field(default_factory=list)
    slews: list[Slews] = field(default_factory=list)
    errors: list[tuple[str, VlbiError]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def sort(self, given: Input) -> None:
        if isinstance(given, Session):
            self.sessions.append(given)
        elif isinstance(given, Schedule):
            self.schedules.append(given)
        elif is_schedule(path := Path(given)):
            try:
                self.schedules.append(parse_schedule(read_text(path), path))
            except InputError as error:
                self.errors.append((str(path), error))
        elif is_field_log(path):
            self.log_files.append(path)
        else:
            self.sessions.append(path)

    def _is_new(self, name: str) -> bool:
        """Evidence that is given twice would count twice."""
        if name in self.known:
            self.warnings.append(f"{name} is passed over: the --data folder has learnt from it already")
        elif name in [*(one.name for one in self.evidence), *(log.name for log in self.slews)]:
            self.warnings.append(f"{name} is passed over: it is given twice")
        else:
            return True
        return False

    def add_session(self, given: Path | Session, result: Evidence | VlbiError) -> None:
        if isinstance(result, VlbiError):
            self.errors.append((given.name if isinstance(given, Session) else str(given), result))
            return
        for index, schedule in enumerate(self.schedules):
            identities = {source.label: self.priors.identity(source.label) for source in schedule.setup.sources}
            if scheduled := result.attendance.against(schedule, identities):
                self.used_schedules.add(index)
                result = replace(result, attendance=scheduled)
                break
        if self._is_new(result.name):
            self.evidence.append(result)
            if not result.cn:
                self.warnings.append(f"{result.name} was not weighted for turbulence, so it tells nothing of noise")
            if not result.visibilities:
                self.warnings.append(f"{result.name} has no SNRs or amplitudes, so it tells nothing of SEFDs or fluxes")

    def add_log(self, path: Path) -> None:
        try:
            slews = self._slews(path, read_field_log(path))
        except InputError as error:
            self.errors.append((str(path), error))
            return
        if self._is_new(slews.name):
            self.slews.append(slews)

    def _slews(self, path: Path, log: FieldLog) -> Slews:
        """Under the first schedule that has them."""
        for index, schedule in enumerate(self.schedules):
            if station := self._station(log, schedule):
                slews = slews_of(log, station, schedule, self.priors.identity)
                if len(slews.seconds):
                    self.used_schedules.add(index)
                    return slews
        if not (log.station or log.code):
            raise in_file(path, "it does not name its station, in a `location` line or a `scan_name`")
        station = log.station or log.code
        raise in_file(path, f"no schedule among the inputs has its scans at {station}; give its .skd or .vex too")

    def _station(self, log: FieldLog, schedule: Schedule) -> str | None:
        """A schedule's own code comes first, since twin antennas may share a `location`."""
        by_code = {antenna.code.upper(): antenna.name for antenna in schedule.setup.antennas}
        try:
            name = by_code.get(log.code.upper()) or station_name(self.priors.catalog, log.station, [*by_code.values()])
        except InputError:
            return None
        return name if name in by_code.values() else None

    def require_evidence(self) -> None:
        if self.evidence or self.slews:
            return
        errors = [error for _, error in self.errors]
        causes = [*map(str, errors), *self.warnings, "give sessions, or Field System logs with their schedules"]
        refusal = InputError if all(isinstance(error, InputError) for error in errors) else VlbiError
        raise refusal(f"there is nothing to learn from: {causes[0]}")


def learn(
    inputs: Iterable[Input],
    output: Path | str | None = None,
    *,
    config: Config | None = None,
    auto: bool = False,
    catalog: Catalog | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """Learn from sessions, Field System logs and their schedules: the object that `vlbisched learn --json` prints.

    `output` is the folder to write, which `Catalog([output])` then reads. What the `catalog` has learnt already is the
    prior, and is carried over. `config` and `auto` are those of `solve`. An input that fails is left out, and listed
    under `failed`.
    """
    catalog = catalog or Catalog()
    config = overridden(config or Config(), auto)
    listed = [inputs] if isinstance(inputs, Path | str | Session) else list(inputs)
    if output:
        require_writable(Path(output), folder=True)
        refuse_overwriting([Path(output, FILE_NAME)], [Path(one) for one in listed if isinstance(one, Path | str)])
    priors = Priors(catalog)
    found = _Inputs(priors, known={name for file in priors.files for name in file.learnt_from})
    for given in listed:
        found.sort(given)
    with threadpool_limits(1):
        jobs = [_Job(session, config, catalog) for session in found.sessions]
        for count, (job, result) in enumerate(zip(jobs, spread(_evidence, jobs, workers), strict=True), 1):
            found.add_session(job.session, result)
            if progress:
                progress(count, len(jobs))
        for path in found.log_files:
            found.add_log(path)
        found.require_evidence()
        lessons = Lessons(found.evidence, found.slews, priors)
        learnt = lessons.learnt()
    idle = [one.setup.name for index, one in enumerate(found.schedules) if index not in found.used_schedules]
    report = {
        "learnt_from": [*(one.name for one in found.evidence), *(log.name for log in found.slews)],
        "epoch_mjd": lessons.mjd,
        "stations": station_changes(lessons, learnt),
        "sources": source_changes(lessons, learnt),
        "failed": [{"session": name, "error": str(error)} for name, error in found.errors],
        "warnings": [*found.warnings, *(f"the schedule {name} fits no session or log that was used" for name in idle)],
        "version": __version__,
        "settings": plain(config),
        "data_files": priors.origins,
    }
    if output:
        write_text(Path(output, FILE_NAME), learnt_text(learnt))
    return report
