"""The command line. Each command imports what it needs only when it runs, so that `--help` is instant."""

import atexit
import gc
import os
import signal
import sys
import threading
from typing import Annotated, NoReturn

import typer

from catalogs.support.compiling import COMPILATIONS
from catalogs.support.errors import InputError, VlbiError, printable
from catalogs.version import MADE_BY
from vlbisched.cli import check, combine, delay, demo, fetch, learn, schedule, simulate, solve, study, terminal

_TERMINATED = 128 + signal.SIGTERM  # the exit status, as shells give it
_GRACE_S = 5.0  # for tidying up after SIGTERM
_INTERRUPTED = 128 + signal.SIGINT
_COMPILING_GRACE_S = 0.5  # and after a Ctrl-C that finds a kernel being compiled, which cannot be stopped
_SHOW_CURSOR = "\x1b[?25h"

OBJECTS_BETWEEN_COLLECTIONS = 300_000

app = typer.Typer(
    rich_markup_mode=None, pretty_exceptions_enable=False, context_settings={"help_option_names": ["-h", "--help"]}
)
for command in (
    terminal.build,
    demo.demo,
    schedule.schedule,
    check.check,
    simulate.simulate,
    study.study,
    solve.solve,
    terminal.edit,
    combine.combine,
    learn.learn,
    delay.delay,
    fetch.fetch,
):
    app.command()(command)


@app.callback(invoke_without_command=True)
def _alone(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False
) -> None:
    """Schedule, simulate and solve geodetic VLBI sessions with one solver."""
    if version:
        typer.echo(MADE_BY)
        raise typer.Exit
    if context.invoked_subcommand is None:
        terminal.build() if sys.stdin.isatty() and sys.stdout.isatty() else typer.echo(context.get_help())


def _terminate(_number: int, _frame: object) -> NoReturn:
    """Unwind as for Ctrl-C, which stops the workers and removes partial files. A long kernel is not waited for."""
    _exit_within(_GRACE_S, _TERMINATED)
    sys.exit(_TERMINATED)


def _interrupt(_number: int, _frame: object) -> NoReturn:
    if COMPILATIONS.is_under_way:
        _exit_within(_COMPILING_GRACE_S, _INTERRUPTED)
    raise KeyboardInterrupt


def _exit_within(seconds: float, status: int) -> None:
    """End the process by then, whatever its threads are doing."""

    def end() -> None:
        if sys.stderr and sys.stderr.isatty():  # a progress bar may have hidden the cursor
            print(_SHOW_CURSOR, file=sys.stderr, flush=True)
        os._exit(status)

    deadline = threading.Timer(seconds, end)
    deadline.daemon = True
    deadline.start()


def main() -> None:
    signal.signal(signal.SIGTERM, _terminate)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # a shell's background job ignores it
        signal.signal(signal.SIGINT, _interrupt)
    # The work is spread over processes and threads of our own; more threads inside them only slow it.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Imports make over 100 000 objects that are no garbage, and searching them takes a tenth of a short command.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="vlbisched")
    except VlbiError as error:
        print(f"vlbisched: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        sys.exit("vlbisched: out of memory; ask for fewer parameters, or fewer --workers")
    except OSError as error:
        sys.exit(f"vlbisched: {error}")
