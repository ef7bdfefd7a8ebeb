"""The dynamics of VFCJoint-v0: the road's gains, with the links that the action makes."""

import numpy as np
from gymnasium import spaces

from ...forms.observations import space_of
from ...forms.simulator import Obs, Outcome
from ...scenario import Scenario
from ..split.observations import layout
from ..split.simulator import SplitSimulator, write_outcome
from . import actions
from .observations import gain_boxes, observe_gains
from .slot import JointSlot


class JointSimulator(SplitSimulator):
    """`slot` follows the paper's rule; `joint_slots` are each road's before any assignment."""

    action_modes = ("full", "allocation", "radio")

    def __init__(self, scenario: Scenario, num_envs: int = 1, threads: int = 1) -> None:
        super().__init__(scenario, num_envs, threads)
        self.joint_slots: dict[int, JointSlot] = {}

    def _make_spaces(self) -> None:
        scenario = self.scenario
        boxes = dict(space_of(layout(self.seats, scenario.link_places)).spaces)
        self.observation_space = spaces.Dict(boxes | gain_boxes(self.seats, self.media))
        subchannels = scenario.vlc_subchannels + scenario.rf_subchannels
        size = self.seats * actions.row_width(subchannels, scenario.action_mode)
        self.action_space = spaces.Box(-1, 1, (size,), np.float32)

    def step(self, envs: np.ndarray, checked: np.ndarray) -> Outcome:
        scores, node_costs_s = outcome = self.blank_outcome()
        for env in envs.tolist():
            joint = self.joint_slots[env]
            slot, shares = actions.play(joint, checked[env], self.scenario.action_mode)
            write_outcome(scores[env], node_costs_s[env], slot.problem, shares, slot.deadline_s)
        self.advance(envs)
        return outcome

    def observe(self) -> Obs:
        rows = [observe_gains(self.joint_slots[env]) for env in self.all_envs.tolist()]
        gains = {name: np.stack([row[name] for row in rows]) for name in rows[0]}
        return dict(sorted((super().observe() | gains).items()))

    def _draw(self, envs: np.ndarray) -> None:
        super()._draw(envs)
        for env in envs.tolist():
            loads, deadline_s = self.loads[env].copy(), self.scenario.slot_s
            self.joint_slots[env] = JointSlot.of(loads, self.gains(env), self.media, deadline_s)
