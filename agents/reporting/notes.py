"""The sentences around the table, the same in the terminal and the report."""

from ..escaping import printable
from ..results.result import Result


def sample_note(result: Result) -> str:
    """What was played."""
    slots = _count(result.scenario["episode_slots"], "slot")
    return f"{result.env}, {_count(result.episodes, 'episode')} of {slots}, seed {result.seed}"


def caveats(result: Result) -> list[str]:
    """Whatever a reader must know before trusting the table."""
    lines = []
    if result.slots and not has_tasks(result):
        lines.append("No slot had a task; raise task_rate_hz or the number of episodes.")
    for name, figures in result.policies.items():
        if capped := figures["capped_tasks"]:
            lines.append(f"{name}: {_count(capped, 'task')} capped at 10 × the local time.")
        if warnings := figures["warnings"]:
            commonest = max(warnings, key=warnings.get)
            decisions = f"{sum(warnings.values())} of {_count(figures['num_slots'], 'decision')}"
            lines.append(f"{name} warned in {decisions}, most often: {commonest}")
    return [printable(line) for line in lines]


def has_tasks(result: Result) -> bool:
    """Whether there is anything to draw."""
    return any(figures["num_tasks"] for figures in result.policies.values())


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
