"""The entry point: loads the command that was asked for, and reports how it ended."""

import atexit
import errno
import gc
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from itertools import groupby, pairwise
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from cybci import __version__
from cybci.commands import COMMANDS
from cybci.core.errors import CybciError, ExitCode, Notice, UsageError
from cybci.options.headings import CommandWithHeadings
from cybci.options.shell import Shell
from cybci.views.console import explaining_errors, show_error, warn

_HELP = """Calibrate, train and race a motor-imagery BCI, and track its pilot over time.

\b
Example:
  cybci demo                                 # a day of a simulated pilot
  cybci init pilot && cybci session pilot    # a day of a real one
"""


class _GroupWithHeadings(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, COMMANDS))
        for heading, names in groupby(COMMANDS, lambda name: COMMANDS[name].heading):
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(width), COMMANDS[name].summary) for name in names])


class _Calibrate(CommandWithHeadings):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """`--feedback` is a switch, unless seconds follow it. typer has no option that may or may not take a value."""
        words = []
        for word, following in pairwise([*args, "-"]):
            if word == "--feedback" and following.startswith("-"):
                word = "--feedback=true"
            words.append("--feedback=false" if word == "--no-feedback" else word)
        return super().parse_args(ctx, words)


class _Session(CommandWithHeadings):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """A carer who is in the wrong folder is told so, and not that an option is missing."""
        given = list(args)
        try:
            return super().parse_args(ctx, args)
        except typer.BadParameter as error:
            if error.message or not error.param or error.param.name != "source":
                raise
            folder = self.make_context(ctx.info_name, given, resilient_parsing=True).params
            place = os.path.abspath(folder["pilot"] or folder["folder"] or ".")  # noqa: PTH100
            raise UsageError(
                f"{place} is not a pilot's folder: no cybci.toml there names the amplifier.",
                "Go to the pilot's folder, or name it: cybci session DIR. "
                "For a new pilot, run cybci init DIR, or give --source.",
            ) from None


_COMMAND_CLASSES = {"calibrate": _Calibrate, "session": _Session}


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"cybci {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def _load(name: str) -> Callable[..., None]:
    from cybci.options.groups import with_option_groups

    return with_option_groups(import_module(f"cybci.commands.{COMMANDS[name].module}").command)


def build(loaded: Iterable[str] = COMMANDS) -> Any:
    """The command group. Commands that are not `loaded` are only listed, which keeps start-up fast."""
    app = typer.Typer(
        name="cybci",
        cls=_GroupWithHeadings,
        help=_HELP,
        rich_markup_mode=None,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_root)
    wanted = set(loaded)
    for name, entry in COMMANDS.items():
        command = _load(name) if name in wanted else lambda: None
        app.command(name, cls=_COMMAND_CLASSES.get(name, CommandWithHeadings), short_help=entry.summary)(command)
    return typer.main.get_command(app)


def _dispatch(arguments: Sequence[str]) -> None:
    name = next((word for word in arguments if not word.startswith("-")), "")
    group = build(COMMANDS if "_CYBCI_COMPLETE" in os.environ else {name} & COMMANDS.keys())
    defaults = {}
    if name in COMMANDS and not {"-h", "--help"} & set(arguments):
        from cybci.options.defaults import defaults_for

        rest = arguments[arguments.index(name) + 1 :]
        defaults[name] = defaults_for(name, group.commands[name], rest, lambda: build().commands)
    group.main(
        list(arguments),
        prog_name="cybci",
        default_map=defaults,
        obj=Shell(run, lambda name: build({name}).commands[name]),
    )


@contextmanager
def _notices_shown() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("default", Notice)
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        yield


def _origins_in(message: str) -> list[str]:
    from cybci.options.defaults import origins_in

    return origins_in(message)


def run(arguments: Sequence[str]) -> int:
    """Run one command line, without the leading `cybci`, and return its exit status."""
    with explaining_errors(_origins_in):
        return _status_of(arguments)


def _status_of(arguments: Sequence[str]) -> int:
    try:
        with _notices_shown():
            try:
                _dispatch(arguments)
            finally:
                sys.stdout.flush()
    except SystemExit as stop:
        return ExitCode.SUCCESS if _is_closed_pipe(stop.__context__) else int(stop.code or 0)
    except KeyboardInterrupt:
        return ExitCode.INTERRUPTED
    except CybciError as error:
        show_error(error)
        return error.exit_code
    except Exception as error:
        if _is_closed_pipe(error):
            return ExitCode.SUCCESS
        if os.environ.get("CYBCI_DEBUG"):
            raise
        show_error(_explained(error))
        return ExitCode.FAILURE
    return ExitCode.SUCCESS


def _explained(error: Exception) -> CybciError:
    if isinstance(error, MemoryError):
        from cybci.files.memory import out_of_memory

        return out_of_memory("this command")
    if isinstance(error, OSError) and error.strerror:
        place = f"{error.filename}: " if error.filename else ""
        return CybciError(f"{place}{error.strerror}.", "Check the path, its permissions and the free disk space.")
    return CybciError(
        f"cybci met a fault of its own: {type(error).__name__}: {error}",
        "No recording was changed. Run it again with CYBCI_DEBUG=1 for the details, and report them.",
    )


def _with_wildcards(arguments: Sequence[str]) -> list[str]:
    """Windows' shells leave those to the program."""
    from glob import glob

    return [found for word in arguments for found in ("*" in word and sorted(glob(word))) or [word]]  # noqa: PTH207


def _is_closed_pipe(error: BaseException | None) -> bool:
    if sys.platform == "win32" and isinstance(error, OSError) and (error.errno, error.filename) == (errno.EINVAL, None):
        return True
    return isinstance(error, BrokenPipeError)


def _tune_process() -> None:
    # The matrices here are small: BLAS threads cost more to start and wake than they save, and add jitter.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Python's search for circular garbage takes a fifth of a short command, mostly in imports and at exit.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    # Once it has freed a block this large, glibc keeps such memory for reuse, and stops fetching it for each array.
    bytes(16 * 2**20)


def main() -> None:
    _tune_process()
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            if sys.platform == "win32":  # A pipe or a file gets what it would get anywhere else.
                reconfigure(encoding="utf-8", newline="\n")
            reconfigure(errors="surrogateescape" if stream.encoding == "utf-8" else "replace")
    status = run(_with_wildcards(sys.argv[1:]) if sys.platform == "win32" else sys.argv[1:])
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:  # Python would complain of the closed pipe once more as it exits.
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(status)
