"""All that an analysis centre hands in for a session, under the IVS's file names."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from msgspec import structs

from catalogs.catalog import Catalog
from catalogs.support.errors import InputError, unknown
from catalogs.support.files import file_stem, refuse_overwriting, replacing, require_writable
from solver.combine.session_sinex import has_sinex, write_sinex
from solver.config import Submit, signed
from solver.eop_entries import eop_entry
from solver.formats.eop_file import EopEntry, require_mergeable, write_entries
from solver.formats.troposphere_sinex import has_troposphere, write_troposphere
from solver.formats.vgosdb_writer import write_vgosdb
from solver.session_codes import session_code
from solver.solution import Solution
from vlbisched.api.product_names import PRODUCTS, Product
from vlbisched.api.products import write_csv, write_report
from vlbisched.api.receipts import Receipt, data_mark, read_receipt, write_receipt

if TYPE_CHECKING:
    from vlbisched.scheduling.model.schedule import Schedule

_REPORT_MARK = "-analysis-report-"


@dataclass(frozen=True)
class Submission:
    """A session's files, made but not yet in their folder."""

    session: str
    author: Submit  # with its series
    files: dict[str, bytes]  # by name
    entry: EopEntry | None
    data: str | None  # the session's mark, if every product was asked for


def solution_name(author: Submit) -> str:
    """As in bkg2026a."""
    return f"{author.code.lower()}{author.series}"


def with_series(author: Submit, folder: Path) -> Submit:
    """Where none is named, the series is the agency's newest in the folder; or else this year's first."""
    if author.series:
        return author
    files = folder.glob(f"*{author.code.lower()}[0-9][0-9][0-9][0-9][a-z].*")
    series = [path.stem[-len("2026a") :] for path in files]
    return structs.replace(author, series=max(series, default=f"{datetime.now(UTC).year}a"))


def submitter(author: Submit, folder: Path) -> Submit:
    """The author with a series, once it is sure that a submission can go into this folder."""
    if not author.agency:
        raise InputError("a submission needs the analysis centre's code: give --agency, or agency under [submit]")
    require_writable(folder, folder=True)
    author = with_series(author, folder)
    for suffix in (".eops", ".eopi"):
        require_mergeable(folder / f"{solution_name(author)}{suffix}", author)
    return author


def make_submission(
    solution: Solution,
    author: Submit,
    schedule: "Schedule | Path | str | None",
    catalog: Catalog,
    products: Collection[Product] = PRODUCTS,
) -> Submission:
    """A product of which the solution estimates nothing is left out."""
    solution.refuse_if_failed("submission")
    session = solution.problem.session
    stem = file_stem(session.name)
    with TemporaryDirectory() as scratch:
        if "report" in products:  # first, since it refuses a schedule of another session
            code = file_stem(session_code(session, catalog) or session.name)
            name = f"{code}-{author.code}{_REPORT_MARK}{datetime.now(UTC):%Y%m%d-%H%M}.txt"
            write_report(solution, Path(scratch, name), schedule=schedule, catalog=catalog, agency=author.code)
        if "vgosdb" in products:
            write_vgosdb(solution, Path(scratch, f"{stem}.tgz"), agency=author.code)
        if "sinex" in products and has_sinex(solution):
            path = Path(scratch, f"{stem}_{solution_name(author)}.snx")
            write_sinex(solution, path, catalog=catalog, agency=author.code)
        if "tro" in products and has_troposphere(solution):
            path = Path(scratch, f"{stem}_{solution_name(author)}.tro")
            write_troposphere(solution, path, catalog=catalog, agency=author.code)
        if "csv" in products:
            write_csv(solution, scratch)
        files = {path.name: path.read_bytes() for path in sorted(Path(scratch).iterdir())}
    entry = eop_entry(solution, catalog) if "eop" in products else None
    return Submission(session.name, author, files, entry, data_mark(session) if {*products} == {*PRODUCTS} else None)


def hand_in(submission: Submission, folder: Path, inputs: Sequence[Path | None]) -> list[Path]:
    """The receipt comes last, so a submission that is cut short is made again. Its report replaces the one before."""
    name = solution_name(submission.author)
    earlier = read_receipt(folder, submission.session, name)
    series = [f"{name}{submission.entry.suffix}"] if submission.entry else []
    paths = [folder / file for file in (*submission.files, *series)]
    refuse_overwriting(paths, inputs)
    for file, content in submission.files.items():
        with replacing(folder / file) as partial:
            partial.write_bytes(content)
    if submission.entry:
        write_entries([submission.entry], paths[-1], submission.author, merge=True)
    if submission.data is None:
        return paths
    for report in folder.glob(f"*{_REPORT_MARK}*.txt"):
        if earlier and report.name in earlier.files and report.name not in submission.files:
            report.unlink()
    write_receipt(Receipt(submission.data, list(submission.files), series), folder, submission.session, name)
    return paths


def submit(
    solution: Solution,
    folder: Path | str,
    *,
    agency: str | None = None,
    schedule: "Schedule | Path | str | None" = None,
    products: Collection[Product] = PRODUCTS,
    catalog: Catalog | None = None,
) -> list[Path]:
    """Write a solution's vgosDB, SINEX, EOP line, troposphere, report and CSV tables under the IVS's names.

    `products` are those of them that are wanted. The `agency` overrides that of the solution's configuration, and the
    session's `schedule` is for the report. A failed solution is refused. Gives the files' paths.
    """
    for product in products:
        if product not in PRODUCTS:
            raise InputError(unknown("product", product, PRODUCTS))
    author = submitter(signed(solution.problem.config.submit, agency), Path(folder))
    submission = make_submission(solution, author, schedule, catalog or Catalog(), products)
    origin = solution.problem.session.origin
    return hand_in(submission, Path(folder), [origin and origin.path])
