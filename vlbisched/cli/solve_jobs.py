"""What `vlbisched solve` does for each session: in a worker, solve it and make its files; in the parent, store them."""

from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from msgspec import structs

from catalogs.catalog import Catalog
from catalogs.support.errors import InputError, VlbiError
from catalogs.support.files import Stems, file_stem, refuse_overwriting, replacing
from solver.config import Config, Submit, given_or_stored, read_config, signed
from solver.formats.edit_file import read_edits, write_edits
from solver.formats.sessions import read_session
from solver.session import Session
from solver.solution import Solution
from solver.solve import solve
from vlbisched.api.solve import configured
from vlbisched.plots.formats import PLOT_FORMATS
from vlbisched.reports.solution import solution_report

if TYPE_CHECKING:
    from solver.formats.eop_file import EopEntry
    from vlbisched.api.submit import Submission

CSV = ".csv"  # stands for several files
_ONLY_IF_SOUND = (".snx", ".tro", ".tgz")


@dataclass(frozen=True)
class Outputs:
    """Each is a file, or a folder for one file a session."""

    by_suffix: dict[str, Path]
    eop: Path | None  # a series, or the folder of one
    submit: Path | None  # a folder
    submitter: Submit | None  # with the series that `submit` has


@dataclass(frozen=True)
class Job:
    path: Path
    config: Path | None
    options: dict[str, Any]  # those that override the configuration
    agency: str | None
    wrapper: str | None
    edits: Path | None
    schedule: Path | None  # a file, or a folder of them
    outputs: Outputs
    folders: tuple[Path, ...]
    passes_over_done: bool


@dataclass(frozen=True)
class Solved:
    """A worker hands its files back, since only the parent knows which names the other sessions have taken."""

    summary: dict[str, Any]
    report: list[str]
    author: Submit = field(default_factory=Submit)
    files: dict[str, bytes] = field(default_factory=dict)  # by suffix
    entry: "EopEntry | None" = None
    submission: "Submission | None" = None


def is_folder(where: Path) -> bool:
    return where.is_dir() or not where.suffix


def solved(job: Job) -> Solved | VlbiError:
    try:
        session = read_session(job.path, wrapper=job.wrapper)
        return _passed_over(job, session) or _solved(job, session)
    except VlbiError as error:
        return error


def _passed_over(job: Job, session: Session) -> Solved | None:
    folder = job.outputs.submit
    if not (job.passes_over_done and folder and job.outputs.submitter):
        return None
    from vlbisched.api.receipts import is_done
    from vlbisched.api.submit import solution_name

    if not is_done(folder, session, solution_name(job.outputs.submitter)):
        return None
    summary = {"session": session.name, "file": str(job.path), "already_submitted": True}
    return Solved(summary, [f"{session.name} is already in {folder}, and is passed over"])


def _solved(job: Job, session: Session) -> Solved:
    outputs = job.outputs
    catalog = Catalog(job.folders)
    edits, stored = read_edits(job.edits, session) if job.edits else (None, Config())
    given = read_config(job.config) if job.config else None
    config = configured(given_or_stored(given, stored), **job.options)
    config = structs.replace(config, submit=signed(config.submit, job.agency))
    solution = solve(session, config, catalog=catalog, edits=edits)
    is_sound = solution.quality != "failed"
    files: dict[str, bytes] = {}
    for suffix, where in outputs.by_suffix.items():
        if is_sound or suffix not in _ONLY_IF_SOUND:
            files |= _contents(job, suffix, where, session, solution, config, catalog)
    entry = submission = None
    if is_sound and outputs.eop:
        from solver.eop_entries import required_eop_entry

        entry = required_eop_entry(solution, catalog)
    if is_sound and outputs.submitter:
        from vlbisched.api.submit import make_submission

        submission = make_submission(solution, outputs.submitter, _schedule_file(job, session, catalog), catalog)
    summary = {**solution.to_dict(), "file": str(job.path)}
    return Solved(summary, solution_report(solution), config.submit, files, entry, submission)


def _schedule_file(job: Job, session: Session, catalog: Catalog) -> Path | None:
    """In a folder, it is the one that is named by the session's code or name, if there is one."""
    from solver.session_codes import session_code

    if job.schedule is None or not job.schedule.is_dir():
        return job.schedule
    stems = (session_code(session, catalog), session.name.lower())
    files = {path.name.lower(): path for path in job.schedule.iterdir()}
    names = (f"{stem}{suffix}" for stem in stems for suffix in (".skd", ".vex", ".skd.gz", ".vex.gz"))
    return next((files[name] for name in names if name in files), None)


def _contents(
    job: Job, suffix: str, where: Path, session: Session, solution: Solution, config: Config, catalog: Catalog
) -> dict[str, bytes]:
    """Of one of a solution's outputs, by suffix. The end of a given name still says whether it is gzipped."""
    import vlbisched  # each of its writers is loaded only when it is used

    with TemporaryDirectory() as scratch:
        if suffix == CSV:
            tables = vlbisched.write_csv(solution, scratch)
            return {"".join(path.suffixes[-2:]): path.read_bytes() for path in tables}
        path = Path(scratch, f"{file_stem(session.name)}{suffix}" if is_folder(where) else where.name)
        if suffix[1:] in PLOT_FORMATS:
            from vlbisched.plots.solution import plot_solution

            plot_solution(solution, path)
        elif suffix == ".snx":
            vlbisched.write_sinex(solution, path, catalog=catalog)
        elif suffix == ".tro":
            vlbisched.write_troposphere(solution, path, catalog=catalog)
        elif suffix == ".tgz":
            vlbisched.write_vgosdb(solution, path)
        elif suffix == ".txt":
            vlbisched.write_report(solution, path, schedule=_schedule_file(job, session, catalog), catalog=catalog)
        elif suffix == ".ngs":
            vlbisched.write_ngs(session, path, solution.edits)
        else:
            write_edits(path, session, solution.edits, config)
        return {suffix: path.read_bytes()}


@dataclass
class Store:
    """Puts the sessions' files in their places, one session after another."""

    outputs: Outputs
    inputs: list[Path | None]
    _stems: Stems = field(default_factory=Stems)
    _submitted: dict[str, str] = field(default_factory=dict)  # the input, by the session's name in lower case

    def write(self, solved: Solved) -> list[Path]:
        return [*self._write_files(solved), *self._merge_eop(solved), *self._submit(solved)]

    def _write_files(self, solved: Solved) -> list[Path]:
        stem = self._stems.take(file_stem(solved.summary["session"]))
        paths = {}
        for suffix in solved.files:
            is_table = suffix.endswith(CSV)
            where = self.outputs.by_suffix[CSV if is_table else suffix]
            paths[suffix] = where / f"{stem}{suffix}" if is_table or is_folder(where) else where
        refuse_overwriting(paths.values(), self.inputs)
        for suffix, path in paths.items():
            with replacing(path) as partial:
                partial.write_bytes(solved.files[suffix])
        return list(paths.values())

    def _merge_eop(self, solved: Solved) -> list[Path]:
        path = self.outputs.eop
        if not (path and solved.entry):
            return []
        from solver.formats.eop_file import write_entries
        from vlbisched.api.submit import solution_name, with_series

        if is_folder(path):
            path /= solution_name(with_series(solved.author, path)) + solved.entry.suffix
        refuse_overwriting([path], self.inputs)
        write_entries([solved.entry], path, solved.author, merge=True)
        return [path]

    def _submit(self, solved: Solved) -> list[Path]:
        """A session has one submission, so the first input of its name keeps it."""
        name = solved.summary["session"]
        file = solved.summary["file"]
        if solved.submission or solved.summary.get("already_submitted"):
            first = self._submitted.setdefault(name.lower(), file)
            if first != file and solved.submission:
                raise InputError(f"{file}: {name} is submitted from {first}, so not from this file as well")
        if not (solved.submission and self.outputs.submit):
            return []
        from vlbisched.api.submit import hand_in

        return hand_in(solved.submission, self.outputs.submit, self.inputs)
