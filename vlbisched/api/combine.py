"""Many sessions in one solution. Each is reduced once, and its normal point is kept for the next time."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec import structs
from threadpoolctl import threadpool_limits

from catalogs.catalog import Catalog
from catalogs.support.errors import InputError, VlbiError, in_file
from catalogs.support.files import content_mark, require_writable
from catalogs.support.settings import plain
from catalogs.version import MADE_BY, __version__
from solver.combine.campaign import campaign, stack_of
from solver.combine.exchange import stack_contents
from solver.combine.normal_equations import SUFFIX, Header, NormalPoint, read_normal_point, write_normal_point
from solver.combine.reduce import normal_point
from solver.combine.repeats import share_observations
from solver.config import Combine, Config, Method, Submit, only_signs, overridden, refuse_idle_settings, signed
from solver.formats.edit_file import read_edits
from solver.formats.sessions import read_session
from solver.formats.sinex import is_listed, write_contents
from solver.parallel import spread
from solver.solve import solve
from vlbisched.api.checkpoints import digest
from vlbisched.api.edit_files import EditFiles
from vlbisched.api.folders import write_campaign_folder
from vlbisched.api.global_parameters import combine_keys
from vlbisched.api.results import Campaign
from vlbisched.plots.formats import PlotFormat, require_plot_format

_KEY_DIGITS = 12  # of the digest, in a normal point's name


@dataclass(frozen=True)
class _Job:
    path: Path
    config: Config
    folders: tuple[Path, ...]
    key: str
    edits: Path | None


class _Failed(VlbiError):
    """A session that can be read and solved, but not trusted."""


def _reduced(job: _Job) -> NormalPoint | VlbiError:
    try:
        session = read_session(job.path)
        edits = read_edits(job.edits, session)[0] if job.edits else None
        solution = solve(session, job.config, catalog=Catalog(job.folders), edits=edits)
        if solution.quality == "failed":
            return _Failed(f"{solution.name} has failed: {solution.quality_reasons[0]}")
        point = normal_point(solution, job.config.combine.closure)
    except VlbiError as error:
        return error
    return replace(point, header=structs.replace(point.header, made_from=job.key, made_by=MADE_BY))


def _fingerprint(path: Path) -> str:
    """A hash of a session's content. A vgosDB wrapper counts by its name and all of its folder."""
    is_wrapper = path.suffix.lower() == ".wrp"
    root = path.parent if is_wrapper else path
    total = hashlib.sha256(path.name.encode() if is_wrapper else b"")
    try:
        files = sorted(entry for entry in root.rglob("*") if entry.is_file()) if root.is_dir() else [path]
        for file in files:
            with file.open("rb") as content:
                total.update(hashlib.file_digest(content, "sha256").digest())
    except OSError as error:
        raise in_file(path, error.strerror or "it cannot be read") from error
    return total.hexdigest()


def _is_whole(path: Path) -> bool:
    try:
        return bool(read_normal_point(path))
    except InputError:
        return False


@dataclass
class _Inputs:
    """What becomes of each input, by its path: the file of its normal point, or why it is left out."""

    stored: dict[Path, Path] = field(default_factory=dict)
    errors: dict[Path, VlbiError] = field(default_factory=dict)

    def gather(
        self, sessions: Iterable[Path | str], config: Config, edit_files: EditFiles, catalog: Catalog, store: Path
    ) -> list[_Job]:
        """Gives the jobs for those that have no normal point yet. Of `[combine]`, only `closure` changes one."""
        usual = structs.replace(config, combine=Combine(closure=config.combine.closure), submit=Submit())
        jobs = []
        for path in dict.fromkeys(map(Path, sessions)):
            try:
                if path.name.endswith(SUFFIX):
                    read_normal_point(path)
                    self.stored[path] = path
                    continue
                edits = edit_files.of(path)
                reduction = edit_files.settings(edits, usual) if edits else usual
                edit_marks = [content_mark(edits)] if edits else []
                key = digest(_fingerprint(path), reduction, catalog.signature(), *edit_marks)
            except InputError as error:
                self.errors[path] = error
                continue
            stem = path.name.split(".")[0]
            self.stored[path] = store / f"{stem}-{key[:_KEY_DIGITS]}{SUFFIX}"
            if not _is_whole(self.stored[path]):
                jobs.append(_Job(path, reduction, catalog.folders, key, edits))
        edit_files.require_all_used()
        return jobs

    def keep(self, path: Path, result: NormalPoint | VlbiError) -> None:
        if isinstance(result, VlbiError):
            self.errors[path] = result
            del self.stored[path]
        else:
            write_normal_point(result, self.stored[path])

    def distinct_files(self) -> list[Path]:
        """In order of time. Observations that are given twice would count twice, so the later input is left out."""
        kept: dict[Path, Header] = {}
        for path, file in self.stored.items():
            point = read_normal_point(file)
            if twin := self._twin(point, kept):
                self.errors[path] = InputError(f"{path}: this is the same session as {twin}")
            else:
                kept[path] = point.header
        if not kept:
            errors = list(self.errors.values())
            refusal = VlbiError if any(isinstance(error, _Failed) for error in errors) else InputError
            raise refusal("; ".join(["no session could be used", *map(str, errors[:1])]))
        in_order = sorted(kept, key=lambda path: (kept[path].span_mjd, kept[path].session))
        return [self.stored[path] for path in in_order]

    def _twin(self, point: NormalPoint, kept: dict[Path, Header]) -> Path | None:
        first_mjd, last_mjd = point.header.span_mjd
        for path, header in kept.items():
            overlaps = header.span_mjd[0] <= last_mjd and first_mjd <= header.span_mjd[1]
            if overlaps and share_observations(read_normal_point(self.stored[path]), point):
                return path
        return None


def combine(
    sessions: Iterable[Path | str],
    config: Config | None = None,
    *,
    estimate: str | Sequence[str] = (),
    closure: bool = False,
    auto: bool = False,
    method: Method | None = None,
    edits: Path | str | Iterable[Path | str] = (),
    agency: str | None = None,
    store: Path | str | None = None,
    sinex: Path | str | None = None,
    output: Path | str | None = None,
    plot_format: PlotFormat = "png",
    catalog: Catalog | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Campaign:
    """A global solution of session files or normal points: the object that `vlbisched combine --json` prints.

    `estimate` names global parameters beside the positions, such as `velocities`. It overrides the configuration, as
    do `closure`, `auto` and `method`. Normal points are kept in the folder `store`, and JSON, CSV, plots, SINEX and
    EOP are written to the folder `output`, the plots as `plot_format`. A session that fails is left out, and listed
    under `failed`.

    `edits` are edit files, or folders of them. Each is replayed for the session that it was made for.
    """
    require_plot_format(plot_format)
    catalog = catalog or Catalog()
    options = {"method": method} if method else {}
    own_options = options if config is None or only_signs(config) else None
    edit_files = EditFiles.among([edits] if isinstance(edits, Path | str) else edits, own_options)
    config = overridden(config or Config(), auto, **options)
    wanted = structs.replace(config.combine, closure=closure or config.combine.closure, **combine_keys(estimate))
    config = structs.replace(config, combine=wanted, submit=signed(config.submit, agency))
    if output:
        require_writable(Path(output), folder=True)
        sinex = sinex or Path(output, "campaign.snx")
    refuse_idle_settings(config)
    with TemporaryDirectory() as scratch, threadpool_limits(1):
        inputs = _Inputs()
        jobs = inputs.gather(sessions, config, edit_files, catalog, Path(store or scratch))
        reductions = spread(_reduced, jobs, workers, cluster)
        for count, (job, result) in enumerate(zip(jobs, reductions, strict=True), 1):
            inputs.keep(job.path, result)
            if progress:
                progress(count, len(jobs))
        files = inputs.distinct_files()

        def points() -> Iterable[NormalPoint]:
            return map(read_normal_point, files)

        stack = stack_of(points, config.combine, catalog)
        if sinex and any(map(is_listed, stack.index)):
            write_contents(stack_contents(stack, config.submit), Path(sinex), catalog)
        results = campaign(stack, points)
    failed = [{"session": str(path), "error": str(error)} for path, error in inputs.errors.items()]
    combined = Campaign(results, failed=failed, reduced=len(jobs), version=__version__, settings=plain(config))
    if output:
        write_campaign_folder(combined, Path(output), plot_format)
    return combined
