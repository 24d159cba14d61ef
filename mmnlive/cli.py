"""The `mmnlive` command."""

import io
import os
import sys
import threading
from contextlib import redirect_stderr, redirect_stdout
from typing import Annotated

import typer

from mmnbase.child import ONE_BLAS_THREAD
from mmnbase.printable import PrintableStream
from mmnbase.problems import InputError
from mmnlive.commands.activities import discriminate, train
from mmnlive.commands.allocate import allocate
from mmnlive.commands.group import group
from mmnlive.commands.live import demo, monitor, replay, study
from mmnlive.commands.offline import analyze, export, plan, sweep
from mmnlive.commands.options import with_arguments
from mmnlive.commands.setup import doctor, init, streams
from mmnlive.commands.stimuli import calibrate, play, render, simulate
from mmnlive.commands.terminal import collect_rarely
from mmnlive.commands.timing import timing
from mmnlive.commands.wavelet import wavelet

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    *(demo, monitor, study, replay, analyze, plan, sweep, export, group),
    *(train, discriminate, allocate),
    *(play, calibrate, render, simulate),
    *(streams, init, timing, doctor),
):
    app.command()(with_arguments(command))
app.add_typer(wavelet, name="wavelet")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"mmnlive {version('mmnlive')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """A real-time monitor for the mismatch negativity. Start with: mmnlive demo"""


def main() -> None:
    for name, value in ONE_BLAS_THREAD.items():
        os.environ.setdefault(name, value)
    collect_rarely()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a console without µ must not stop a command
    # Here, so that it holds for every command and every library. Without a console, Windows gives no stream.
    output, errors = (stream and PrintableStream(stream) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(output), redirect_stderr(errors):
        _run()


def _run() -> None:
    try:
        app(prog_name="mmnlive", windows_expand_args=False)  # which would take run[1].csv for run1.csv
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        _leave(2)
    except SystemExit as request:
        if isinstance(request.code, int):
            _leave(request.code)
        raise


def _leave(code: int) -> None:
    """Exit. A worker may still be inside numba or liblsl, where an orderly shutdown can hang or crash."""
    if threading.active_count() == 1:
        sys.exit(code)
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    finally:
        os._exit(code)
