"""The command `python -m vfc_agents.commands.rebuild_suite`."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from tyro.conf import arg

from vfc_gym.errors import unknown

from ..escaping import printable
from ..results.folders import UNFINISHED
from ..suite.definition import NAME, suite_of, suites
from ..suite.rebuild import rebuild
from .running import run_command


@dataclass(frozen=True, kw_only=True)
class Options:
    """Tune the suite's baselines, and measure them and the bounds, into files like the package's.

    It does only what the folder lacks. To resume an interrupted run, repeat its command.
    """

    out: Annotated[Path, arg(metavar="DIR")] = Path("results", NAME)
    """The folder for the files. The package's own is agents/suite/suite-v1."""

    env: Annotated[tuple[str, ...], arg(metavar="ID ...")] = tuple(suites())
    """The environments."""

    scenarios: Annotated[tuple[str, ...], arg(metavar="NAME ...", help_behavior_hint="")] = ()
    """Only these scenarios."""

    redo: Annotated[tuple[str, ...], arg(metavar="POLICY ...", help_behavior_hint="")] = ()
    """Replace these baselines' results. With hindsight, the bounds are solved again."""

    jobs: Annotated[int, arg(metavar="N")] = 1
    """How many processes measure. Tuning is done in this one."""

    dask: Annotated[str | None, arg(metavar="ADDRESS", help_behavior_hint="")] = None
    """Measure on the Dask scheduler at tcp://HOST:PORT."""


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command."""
    run_command(Options, _run, argv)


def _run(options: Options) -> None:
    chosen, folder = [suite_of(env) for env in options.env], options.out.expanduser()
    baselines = {name: None for suite in chosen for name in suite.baselines}
    for name in options.redo:
        if name not in baselines:
            raise unknown("baseline", name, baselines)
    for suite in chosen:
        for name in suite.chosen(options.scenarios):
            how = {"jobs": options.jobs, "dask": options.dask, "progress": f"{suite.env} {name}"}
            rebuild(suite, name, folder, options.redo, **how)
    shutil.rmtree(folder / UNFINISHED, ignore_errors=True)
    print(printable(f"The measurements are in {folder}."))


if __name__ == "__main__":
    main()
