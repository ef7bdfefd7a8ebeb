"""Where the commands start. The packages take a second to import, and this none.

So a Ctrl-C in that second ends a command with one line, as a later one does.
"""

import importlib
import os
import shutil
import signal
import sys
from pathlib import Path


def evaluate() -> None:
    """vfc-evaluate."""
    _launch("evaluate")


def train() -> None:
    """vfc-train."""
    _launch("train")


def examples() -> None:
    """vfc-examples: copy the installed examples to ./examples, where the manual expects them."""
    target = Path("examples")
    if sys.argv[1:]:
        print("vfc-examples takes no flags. It copies the examples to ./examples.")
        sys.exit(0 if sys.argv[1] in ("-h", "--help") else 2)
    try:
        source = Path(importlib.import_module("vfc_examples.my_policy").__file__ or "").parent
        shutil.copytree(source, target, ignore=shutil.ignore_patterns("__*"))
    except OSError as error:
        print(f"error: {target}: {error.strerror}; run this in another folder.", file=sys.stderr)
        sys.exit(2)
    print(f"The examples are in {target.resolve()}.")


def _launch(command: str) -> None:
    if (before := signal.getsignal(signal.SIGINT)) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _stop_at_once)
    try:
        main = importlib.import_module(f"vfc_agents.commands.{command}").main
    finally:
        signal.signal(signal.SIGINT, before)
    main()


def _stop_at_once(*_: object) -> None:
    """Nothing is written yet, and an import may swallow an exception or turn it into another."""
    os.write(2, b"Interrupted.\n")
    os._exit(130)
