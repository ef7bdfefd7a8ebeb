"""Running a command, so that errors and warnings reach the user as single lines."""

import _thread
import io
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from vfc_gym import InputError

from ..escaping import printable
from .flags import Options, parse_flags

EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130


def run_command(
    options_type: type[Options],
    function: Callable[[Options], int | None],
    argv: Sequence[str] | None = None,
) -> None:
    """Parse the flags into `options_type` and call `function`, which may return an exit code.

    An error that the user can cure becomes one line on stderr and exit code 2.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name or a unit may not fit its code page
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(), _sure_interrupt() as interrupted:
        warnings.showwarning = _one_line_warnings()
        try:
            exit_code = function(parse_flags(options_type, sys.argv[1:] if argv is None else argv))
        except KeyboardInterrupt as interrupt:
            exit_code = _stop(f"Interrupted. {interrupt}".strip(), EXIT_INTERRUPTED)
        except Exception as error:
            if interrupted.is_set():  # an import may turn Ctrl-C into an error of its own
                exit_code = _stop("Interrupted.", EXIT_INTERRUPTED)
            elif isinstance(error, InputError):
                exit_code = _stop(f"error: {error}", EXIT_BAD_INPUT)
            elif isinstance(error, OSError):
                place = f"{error.filename}: " if error.filename else ""
                exit_code = _stop(f"error: {place}{error.strerror or error}", EXIT_BAD_INPUT)
            else:
                raise
    if exit_code:
        sys.exit(exit_code)


def as_typed(command: str) -> str:
    """How to call "train" or "evaluate" in the way that this process was called."""
    return f"python {command}.py" if sys.argv[0].endswith(".py") else f"vfc-{command}"


@contextmanager
def _sure_interrupt() -> Iterator[threading.Event]:
    """Note each Ctrl-C, and repeat one that came where no exception can leave, as in a compiler."""
    interrupted, usual_hook = threading.Event(), sys.unraisablehook
    is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_ours or threading.current_thread() is not threading.main_thread():
        yield interrupted
        return

    def note(*_: object) -> None:
        interrupted.set()
        raise KeyboardInterrupt

    def repeat(lost: Any) -> None:
        if lost.exc_type is KeyboardInterrupt:
            threading.Timer(0.01, _thread.interrupt_main).start()
        elif not interrupted.is_set():  # else it comes from an object that was left half made
            usual_hook(lost)

    usual_handler, sys.unraisablehook = signal.signal(signal.SIGINT, note), repeat
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, usual_handler)
        sys.unraisablehook = usual_hook


def _stop(message: str, exit_code: int) -> int:
    print(printable(message), file=sys.stderr)
    return exit_code


def _one_line_warnings() -> Callable[..., None]:
    shown = set()

    def show(message: Warning | str, *_where: Any, **_more: Any) -> None:
        if (line := printable(" ".join(str(message).split()))) not in shown:
            shown.add(line)
            print(f"warning: {line}", file=sys.stderr)

    return show
