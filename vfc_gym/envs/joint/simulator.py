"""The dynamics of VFCJoint-v0: the road's gains, with the links that the action makes."""

import numpy as np
from gymnasium import spaces

from ...channel.gains import Channel, Gains, builtin_gains
from ...forms.observations import space_of
from ...forms.simulator import Obs, Outcome
from ...kernels import Records, fixed_types, kernel
from ...kernels.streams import FADING, stream_key
from ...links.places import PLACE
from ...links.rates import Media
from ...links.strongest import connect_by_gains
from ...road.loads import split_roles
from ...scenario import Scenario
from ..split import observations as split_observations
from ..split.delays import best_partition
from ..split.optimum import GOOD_GAP, solve_without_deadline
from ..split.problem import Problem, make_problem
from ..split.simulator import SplitSimulator, write_outcome
from ..split.waterfilling import descend
from . import actions
from .observations import GainView, gain_layout, write_gains
from .slot import OPTIONS, JointSlot, assign, write_receivers


class JointSimulator(SplitSimulator):
    """`slot` follows the paper's rule; `joint_slot` is a road's slot before any assignment.

    A road's gains are kept from its observation to its step, at the start of a row that is
    long enough for the most pairs of a TV and an SV that its cars can form.
    """

    action_modes = ("full", "allocation", "radio")

    def __init__(self, scenario: Scenario, num_envs: int = 1, threads: int = 1) -> None:
        super().__init__(scenario, num_envs, threads)
        subchannels = scenario.vlc_subchannels + scenario.rf_subchannels
        pairs, gains_per_pair = self.seats**2 // 4, 2 + scenario.rf_subchannels
        self.check_pairs("VFCJoint-v0", 4 * gains_per_pair * pairs)
        self._gains = np.zeros((num_envs, gains_per_pair * pairs), np.float32)
        self._receivers = np.zeros((num_envs, subchannels, self.seats, OPTIONS), np.int32)
        self._assigned = np.zeros((num_envs, self.seats, subchannels), PLACE)

    def _make_spaces(self) -> None:
        scenario = self.scenario
        layout = split_observations.layout(self.seats, scenario.link_places)
        self.observation_space = space_of({**layout, **gain_layout(self.seats, self.media)})
        subchannels = scenario.vlc_subchannels + scenario.rf_subchannels
        size = self.seats * actions.row_width(subchannels, scenario.action_mode)
        self.action_space = spaces.Box(-1, 1, (size,), np.float32)

    def joint_slot(self, env: int) -> JointSlot:
        """A copy of one road's present slot, with all its gains."""
        loads, deadline_s = self.loads[env].copy(), self.scenario.slot_s
        kept = _kept_gains(self._gains[env], *split_roles(loads), self.media.rf.subchannels)
        gains = Gains(*(medium.T.copy() for medium in kept))
        return JointSlot.of(loads, gains, self.media, deadline_s, self._receivers[env])

    def _connect(self, envs: np.ndarray) -> None:
        if self._is_builtin:
            road = self.loads, self.traffic.poses, self.clocks
            _draw_gains(envs, *road, self._gains, self.channel)
        else:
            for env in envs:
                flat = np.concatenate([medium.T.ravel() for medium in self.gains(env)])
                self._gains[env, : len(flat)] = flat
        _connect(envs, self.loads, self._gains, self.places, self._receivers, self.media)

    def _score(self, envs: np.ndarray, checked: np.ndarray, outcome: Outcome) -> None:
        checked, deadline_s = np.ascontiguousarray(checked, np.float32), self.scenario.slot_s
        tables = self.loads, self._gains, self._receivers, self._assigned
        if self.scenario.action_mode != "radio":
            _score_weights(envs, *tables, checked, self.media, deadline_s, outcome)
            return
        for env in _score_optima(envs, *tables, checked, self.media, deadline_s, outcome):
            problem = make_problem(self.loads[env], self._assigned[env])
            shares = best_partition(problem, solve_without_deadline(problem)[0])
            write_outcome(outcome, env, problem, shares, deadline_s)

    def _observe(self, envs: np.ndarray, out: Obs) -> None:
        super()._observe(envs, out)
        _observe(envs, self.loads, self._gains, self._receivers, self.media, GainView.of(out))


@kernel
def _kept_gains(row: np.ndarray, tvs: np.ndarray, svs: np.ndarray, rf_subchannels: int) -> Gains:
    """The gains in one road's row, as (TV, receiver, layer)."""
    pairs = len(tvs) * len(svs)
    return Gains(
        row[: 2 * pairs].reshape(len(tvs), 2 * len(svs), 1),
        row[2 * pairs : (2 + rf_subchannels) * pairs].reshape(len(tvs), len(svs), rf_subchannels),
    )


@fixed_types
@kernel
def _draw_gains(
    envs: np.ndarray,
    loads: Records,
    poses: Records,
    clocks: Records,
    rows: np.ndarray,
    channel: Channel,
) -> None:
    for env in envs:
        tvs, svs = split_roles(loads[env])
        key = stream_key(clocks[env].episode_key, FADING, clocks[env].slot_index)
        gains = _kept_gains(rows[env], tvs, svs, channel.radio.subchannels)
        builtin_gains(gains, poses[env], tvs, svs, channel, key)


@fixed_types
@kernel
def _connect(
    envs: np.ndarray,
    loads: Records,
    rows: np.ndarray,
    places: Records,
    receivers: np.ndarray,
    media: Media,
) -> None:
    for env in envs:
        tvs, svs = split_roles(loads[env])
        gains = _kept_gains(rows[env], tvs, svs, media.rf.subchannels)
        connect_by_gains(places[env], tvs, svs, gains, media)
        write_receivers(receivers[env, : media.vlc.subchannels], gains.vlc)
        write_receivers(receivers[env, media.vlc.subchannels :], gains.rf)


@kernel
def _assign(
    loads: Records,
    row: np.ndarray,
    receivers: np.ndarray,
    places: Records,
    action: np.ndarray,
    media: Media,
) -> tuple[Problem, np.ndarray]:
    """Fill `places` with the action's links. Return their problem, and the SVs that are fed."""
    tvs, svs = split_roles(loads)
    choices = actions.read_choices(action, tvs, receivers)
    gains = _kept_gains(row, tvs, svs, media.rf.subchannels)
    fed = assign(places, tvs, svs, gains, receivers, choices, media)
    return make_problem(loads, places), fed


@fixed_types
@kernel
def _score_weights(
    envs: np.ndarray,
    loads: Records,
    rows: np.ndarray,
    receivers: np.ndarray,
    places: Records,
    checked: np.ndarray,
    media: Media,
    deadline_s: float,
    outcome: Outcome,
) -> None:
    for env in envs:
        action = checked[env].reshape(loads.shape[1], -1)
        problem, fed = _assign(loads[env], rows[env], receivers[env], places[env], action, media)
        write_outcome(outcome, env, problem, actions.read_shares(action, problem, fed), deadline_s)


@fixed_types
@kernel
def _score_optima(
    envs: np.ndarray,
    loads: Records,
    rows: np.ndarray,
    receivers: np.ndarray,
    places: Records,
    checked: np.ndarray,
    media: Media,
    deadline_s: float,
    outcome: Outcome,
) -> np.ndarray:
    """Return the few environments in which the descent stalled short of its certificate."""
    stalled, count = np.empty(len(envs), np.int64), 0
    for env in envs:
        action = checked[env].reshape(loads.shape[1], -1)
        problem, _ = _assign(loads[env], rows[env], receivers[env], places[env], action, media)
        cpu_shares = np.zeros(len(problem.tv), np.float64)
        total_s, bound_s = descend(problem, cpu_shares)
        write_outcome(outcome, env, problem, best_partition(problem, cpu_shares), deadline_s)
        stalled[count] = env
        count += not total_s - bound_s <= GOOD_GAP * total_s
    return stalled[:count]


@fixed_types
@kernel
def _observe(
    envs: np.ndarray,
    loads: Records,
    rows: np.ndarray,
    receivers: np.ndarray,
    media: Media,
    out: GainView,
) -> None:
    for env in envs:
        tvs, svs = split_roles(loads[env])
        gains = _kept_gains(rows[env], tvs, svs, media.rf.subchannels)
        write_gains(out, env, tvs, svs, gains, receivers[env], media)
