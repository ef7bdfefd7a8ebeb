"""A `--policy mlp` run as a policy for VFC-v0."""

from vfc_gym import Decision, Slot
from vfc_gym.envs.split.actions import decode
from vfc_gym.envs.split.observations import observe

from ..training.stock_agent import StockAgent


class SlotStockAgent(StockAgent):
    """It also decides a `Slot`, and so is scored on VFCJoint-v0 too."""

    def decide(self, slot: Slot) -> Decision:
        return decode(slot, self.act(observe(slot)), self.action_mode)
