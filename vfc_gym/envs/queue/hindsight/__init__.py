"""The least cost of a whole episode of VFCQueue-v0, with a certified lower bound.

If all tasks and links are known in advance, offloading is a flow problem: work flows from where
it arrives, over links and from slot to slot, until a CPU computes it. In the order of reading:

- `network` defines such a problem, and the lower bound that any prices give on its cost.
- `programme` turns an episode into one, and turns its flows back into decisions.
- `flows` solves it, and finds good prices on the way.
- `overflow` deals with the one rule that is no flow constraint: only a full buffer drops work.
- `replays` plays the decisions under the real rules, and `rounding` makes them discrete.
- `solve` puts these together. `prices` has the costs that they share with the controllers.
"""

from .solve import solve_episode

__all__ = ["solve_episode"]
