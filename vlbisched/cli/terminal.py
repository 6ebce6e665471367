"""`vlbisched build` and `vlbisched edit`"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from catalogs.support.errors import InputError
from vlbisched.cli import common


def _run(first: Callable[[], Any]) -> None:
    from vlbisched.tui.app import Terminal

    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise InputError("this needs a terminal; in a script, use `schedule` or `solve`")
    app = Terminal(first)
    if failure := app.run():
        raise failure
    raise typer.Exit(app.return_code or 0)


def build(
    path: Annotated[Path | None, typer.Argument(metavar="[PLAN.toml | X.skd]", help="Also VEX, or a draft.")] = None,
    data: common.Data = None,
) -> None:
    """Build a schedule in the terminal, by hand and by machine."""
    from catalogs.catalog import Catalog

    catalog = Catalog(data or ())
    if path is None:
        from vlbisched.tui.setup import SetupScreen

        _run(lambda: SetupScreen(catalog))
    else:
        from vlbisched.tui.builder import BuilderScreen

        def opened() -> Any:
            from vlbisched.editors.schedule import Draft

            return Draft.open(path, catalog)

        _run(lambda: BuilderScreen(opened))


def edit(
    session: Annotated[Path, typer.Argument(metavar="SESSION")],
    edits: Annotated[
        Path | None,
        typer.Option(metavar="X.toml", help="The edit file to go on from and save; default: NAME.edits.toml."),
    ] = None,
    config: common.ConfigOption = None,
    wrapper: common.Wrapper = None,
    submit: Annotated[Path, typer.Option(metavar="DIR", help="The folder that the key S submits into.")] = Path(
        "submit"
    ),
    agency: common.Agency = None,
    schedule: Annotated[Path | None, typer.Option(metavar="X.skd", help="The schedule, for the report.")] = None,
    data: common.Data = None,
) -> None:
    """Edit a session's residuals in the terminal."""
    from vlbisched.tui.editor import EditorScreen

    def opened() -> Any:
        from catalogs.catalog import Catalog
        from solver.config import read_config
        from solver.formats.sessions import read_session
        from vlbisched.editors.session import Review, Target

        given = read_config(config) if config else None
        review = Review(read_session(session, wrapper=wrapper), given, Catalog(data or ()), edits)
        review.target = Target(submit, agency, schedule)
        return review

    _run(lambda: EditorScreen(opened))
