"""Many sessions in one solution. Each is reduced once, and its normal point is kept for the next time."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec import structs
from threadpoolctl import threadpool_limits

from catalogs.catalog import Catalog
from catalogs.support.errors import InputError, VlbiError, in_file
from catalogs.support.files import require_writable
from catalogs.support.settings import plain
from catalogs.version import MADE_BY, __version__
from solver.combine.campaign import campaign, stack_of
from solver.combine.exchange import stack_contents
from solver.combine.normal_equations import SUFFIX, Header, NormalPoint, read_normal_point, write_normal_point
from solver.combine.reduce import normal_point
from solver.combine.repeats import share_observations
from solver.config import Combine, Config, Method, overridden, refuse_idle_settings
from solver.formats.sessions import read_session
from solver.formats.sinex import is_listed, write_contents
from solver.parallel import spread
from solver.solve import solve
from vlbisched.api.checkpoints import digest
from vlbisched.api.folders import write_campaign_folder
from vlbisched.api.global_parameters import combine_keys
from vlbisched.api.results import Campaign


@dataclass(frozen=True)
class _Job:
    path: Path
    config: Config
    folders: tuple[Path, ...]
    key: str


class _Failed(VlbiError):
    """A session that can be read and solved, but not trusted."""


def _reduced(job: _Job) -> NormalPoint | VlbiError:
    try:
        solution = solve(read_session(job.path), job.config, catalog=Catalog(job.folders))
        if solution.quality == "failed":
            return _Failed(f"{solution.name} has failed: {solution.quality_reasons[0]}")
        point = normal_point(solution, job.config.combine.closure)
    except VlbiError as error:
        return error
    return replace(point, header=structs.replace(point.header, made_from=job.key, made_by=MADE_BY))


def _fingerprint(path: Path) -> str:
    root = path.parent if path.suffix.lower() == ".wrp" else path
    total = hashlib.sha256(path.name.encode() if root != path else b"")
    try:
        for file in sorted(one for one in root.rglob("*") if one.is_file()) if root.is_dir() else [path]:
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


def combine(
    sessions: Iterable[Path | str],
    config: Config | None = None,
    *,
    estimate: str | Sequence[str] = (),
    closure: bool = False,
    auto: bool = False,
    method: Method | None = None,
    store: Path | str | None = None,
    sinex: Path | str | None = None,
    output: Path | str | None = None,
    catalog: Catalog | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Campaign:
    """A global solution of session files or normal points: the object that `vlbisched combine --json` prints.

    `estimate` names global parameters beside the positions, such as `velocities`. It overrides the configuration, as
    do `closure`, `auto` and `method`. Normal points are kept in the folder `store`, and JSON, CSV, plots, SINEX and
    EOP are written to the folder `output`. A session that fails is left out, and listed under `failed`.
    """
    catalog = catalog or Catalog()
    config = overridden(config or Config(), auto, **({"method": method} if method else {}))
    wanted = structs.replace(config.combine, closure=closure or config.combine.closure, **combine_keys(estimate))
    config = structs.replace(config, combine=wanted)
    if output:
        require_writable(Path(output), folder=True)
        sinex = sinex or Path(output, "campaign.snx")
    refuse_idle_settings(config)
    reduction = structs.replace(config, combine=Combine(closure=config.combine.closure))
    with TemporaryDirectory() as scratch, threadpool_limits(1):
        stored, jobs, failed = dict[Path, Path](), list[_Job](), list[dict[str, str]]()
        for path in dict.fromkeys(map(Path, sessions)):
            try:
                if path.name.endswith(SUFFIX):
                    read_normal_point(path)
                    stored[path] = path
                    continue
                key = digest(_fingerprint(path), reduction, catalog.signature())
            except InputError as error:
                failed.append({"session": str(path), "error": str(error)})
                continue
            stored[path] = Path(store or scratch) / f"{path.name.split('.')[0]}-{key[:12]}{SUFFIX}"
            if not _is_whole(stored[path]):
                jobs.append(_Job(path, reduction, catalog.folders, key))
        errors = []
        for count, (job, result) in enumerate(zip(jobs, spread(_reduced, jobs, workers, cluster), strict=True), 1):
            if isinstance(result, VlbiError):
                failed.append({"session": str(job.path), "error": str(result)})
                del stored[job.path]
                errors.append(result)
            else:
                write_normal_point(result, stored[job.path])
            if progress:
                progress(count, len(jobs))
        files = _distinct(stored, failed)
        if not files:
            refusal = VlbiError if any(isinstance(one, _Failed) for one in errors) else InputError
            raise refusal("no session could be used" + "".join(f"; {one['error']}" for one in failed[:1]))

        def points() -> Iterable[NormalPoint]:
            return map(read_normal_point, files)

        stack = stack_of(points, config.combine, catalog)
        if sinex and any(map(is_listed, stack.index)):
            write_contents(stack_contents(stack), Path(sinex), catalog)
        found = campaign(stack, points)
    combined = Campaign(found, failed=failed, reduced=len(jobs), version=__version__, settings=plain(config))
    if output:
        write_campaign_folder(combined, Path(output))
    return combined


def _distinct(stored: dict[Path, Path], failed: list[dict[str, str]]) -> list[Path]:
    """In order of time. Observations that are given twice would count twice, so the later input is left out."""
    kept: dict[Path, Header] = {}
    for given, path in stored.items():
        point = read_normal_point(path)
        first_mjd, last_mjd = point.header.span_mjd
        at_once = (one for one, own in kept.items() if own.span_mjd[0] <= last_mjd and first_mjd <= own.span_mjd[1])
        if twin := next((one for one in at_once if share_observations(read_normal_point(stored[one]), point)), None):
            failed.append({"session": str(given), "error": f"{given}: this is the same session as {twin}"})
        else:
            kept[given] = point.header
    return [stored[given] for given in sorted(kept, key=lambda given: (kept[given].span_mjd, kept[given].session))]
