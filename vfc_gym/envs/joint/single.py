"""VFCJoint-v0."""

import numpy as np
from numpy.typing import ArrayLike

from ...forms.actions import checked_in
from ..split.decision import Decision, to_decision
from ..split.single import VFCEnv
from ..split.slot import Slot
from . import actions
from .simulator import JointSimulator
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

    simulator_type = JointSimulator
    _simulator: JointSimulator
    _joint_slots: tuple[Slot, JointSlot] | None = None  # kept for as long as `slot` is

    @property
    def joint_slot(self) -> JointSlot:
        """The present slot before its subchannels are assigned; `slot` follows the paper's rule."""
        self._require_reset()
        if self._joint_slots is None or self._joint_slots[0] is not self.slot:
            self._joint_slots = self.slot, self._simulator.joint_slot(0)
        return self._joint_slots[1]

    def slot_after(self, action: np.ndarray) -> Slot:
        """The present slot with the links that `action` makes."""
        return actions.assignment_of(self.joint_slot, self._checked(action))[0]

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
        return checked_in(self.action_space, action)
