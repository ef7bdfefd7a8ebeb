"""Pose a cost of your own in VFCTask-v0: servers that charge for each CPU cycle.

The bound covers the price too, so every gap is still measured against the least possible cost.
"""

import numpy as np

import vfc_agents
import vfc_gym

SERVER = 2  # in task.kind
PRICE_S_PER_GIGACYCLE = 0.2  # money, converted to the seconds in which costs are counted


def server_price_s(task: vfc_gym.Task) -> np.ndarray:
    """The price of each choice. An entry of `np.inf` would take that choice away."""
    return np.where(task.kind == SERVER, PRICE_S_PER_GIGACYCLE * task.cycles / 1e9, 0.0)


if __name__ == "__main__":
    for title, extra_cost in [("Free servers", None), ("Priced servers", server_price_s)]:
        result = vfc_agents.evaluate(
            ["greedy", "drift"],
            env="VFCTask-v0",
            extra_cost=extra_cost,
            num_vehicles=12,
            episode_slots=30,
            episodes=8,
        )
        on_servers = np.mean(result.tasks["drift"]["ran_on"] == SERVER)
        print(f"{title}: drift runs {on_servers:.0%} of the tasks there.\n{result}\n")
