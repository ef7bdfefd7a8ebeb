"""VFCJoint-v0."""

from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from ..split.actions import checked_action
from ..split.decision import Decision, to_decision
from ..split.delays import score_of
from ..split.observations import observation_space
from ..split.single import Obs, VFCEnv
from ..split.slot import Slot
from . import actions
from .observations import gain_boxes, observe_gains
from .slot import JointSlot


class VFCJointEnv(VFCEnv):
    """VFC-v0, but the action also says who gets each subchannel, or that it stays silent.

    There are N vehicles with K = `vlc_subchannels` + `rf_subchannels` subchannels each. On
    each, a task vehicle (TV) has C = 4 candidates: the receivers with the strongest gains.

    ## Action space
    `Box(-1, 1, (N · (5K + 1 + 2K),))`. Per vehicle and subchannel, a score for each candidate
    and one for silence. The highest wins and ties go to the stronger receiver, so the zero
    action is the paper's rule. Then a local weight, K partition weights and K CPU weights; a
    link takes the mean over its subchannels. `action_mode="allocation"` drops all weights but
    the CPU's, and `"radio"` leaves both partition and CPU shares to the exact solver.

    ## Observation space
    That of VFC-v0, whose links are those of the paper's rule, and for each of `vlc_` and
    `rf_`: per candidate `candidate_mask`, `candidate_snr` and `candidate_target`; per receiver
    the 8 strongest TVs, `heard_snr` and `heard_source`, and the sum of the others, `rest_snr`;
    `bandwidth` and `subchannels`. Also `min_link_rate`. `joint_slot` holds every gain.

    ## Rewards, starting state, episode end and arguments
    As in VFC-v0. The same seed gives the same cars, tasks and gains.
    """

    _joint_slot: JointSlot

    def _make_spaces(self, seats: int) -> tuple[gym.Space[Any], gym.Space[Any]]:
        scenario = self.scenario
        boxes = dict(observation_space(seats, scenario.link_places).spaces)
        boxes |= gain_boxes(seats, self._simulator.media)
        subchannels = scenario.vlc_subchannels + scenario.rf_subchannels
        size = seats * actions.row_width(subchannels, scenario.action_mode)
        return gym.spaces.Dict(boxes), gym.spaces.Box(-1, 1, (size,), np.float32)

    @property
    def joint_slot(self) -> JointSlot:
        """The present slot before its subchannels are assigned; `slot` follows the paper's rule."""
        self._require_reset()
        return self._joint_slot

    def slot_after(self, action: np.ndarray) -> Slot:
        """The present slot with the links that `action` makes."""
        choices = actions.choices_from_action(self.joint_slot, self._checked(action))
        return self.joint_slot.assign(choices)

    def encode(
        self, decision: Decision | None = None, choices: ArrayLike | None = None
    ) -> np.ndarray:
        """The action that assigns `choices` (by default the paper's rule) and plays `decision`.

        The decision is one for `joint_slot.assign(choices)`; "radio" mode needs none.
        """
        joint = self.joint_slot
        checked = joint.strongest_choices if choices is None else joint.checked_choices(choices)
        return actions.encode(joint, checked, decision, self.scenario.action_mode)

    def decode(self, action: np.ndarray) -> Decision:
        """The decision that `action` stands for in `slot_after(action)`."""
        mode = self.scenario.action_mode
        slot, shares = actions.play(self.joint_slot, self._checked(action), mode)
        return to_decision(slot.problem, shares)

    def _checked(self, action: np.ndarray) -> np.ndarray:
        return checked_action(action, self.action_space.shape or ())

    def _score(self, action: np.ndarray) -> dict[str, Any]:
        slot, shares = actions.play(self._joint_slot, action, self.scenario.action_mode)
        return score_of(slot.problem, shares, slot.deadline_s)

    def _next_observation(self) -> Obs:
        observation = super()._next_observation()
        simulator, slot = self._simulator, self.slot
        gains = simulator.gains(0)
        self._joint_slot = JointSlot.of(slot.loads, gains, simulator.media, slot.deadline_s)
        return dict(sorted((observation | observe_gains(self._joint_slot)).items()))
