"""Moves between assignments, what they cost, and annealing over them.

A move gives one subchannel of one TV to another receiver, or to silence. It updates the rates
that change and refills the CPUs of the one or two SVs that it concerns. All other CPU shares
stay, which near their optimum is right to first order. So the cost of a state is always that
of a feasible decision, and takes O(U) to update.

These kernels share a file because Numba does not notice edits to a callee in another one.
"""

import math
from typing import NamedTuple

import numpy as np

from vfc_gym.envs.joint.slot import OPTIONS, SILENCE
from vfc_gym.envs.split.delays import link_speed_hz
from vfc_gym.envs.split.waterfilling import water_level
from vfc_gym.kernels import kernel
from vfc_gym.kernels.streams import uniform
from vfc_gym.links.rates import SILENT, subchannel_rate_bps

from .layout import Layout

_SENDER = np.dtype([("choice", "i8"), ("interference", "f8"), ("rate_bps", "f8")])
_LINK = np.dtype([("rate_bps", "f8"), ("cpu_share", "f8"), ("speed_hz", "f8")])
_SETTLING_SWEEPS = 6


class _State(NamedTuple):
    senders: np.ndarray  # (K, U) of _SENDER
    links: np.ndarray  # (E,) of _LINK
    speeds_hz: np.ndarray  # (U,) of whole tasks: S
    scratch: np.ndarray  # (2, U)


@kernel
def _set_rate(layout: Layout, state: _State, k: int, u: int) -> None:
    """Bring a sender's rate, its link and its task up to date with its interference."""
    sender = state.senders[k, u]
    option, media = layout.options[k, u, sender.choice], layout.media
    medium = media.vlc if k < media.vlc.subchannels else media.rf
    gain = layout.gains[option.receiver, u]
    rate_bps = subchannel_rate_bps(medium, gain, max(0.0, sender.interference))
    _add_rate(layout, state, option.link, rate_bps - sender.rate_bps)
    sender.rate_bps = rate_bps


@kernel
def _add_rate(layout: Layout, state: _State, e: int, rate_bps: float) -> None:
    link, pair, speed_hz = state.links[e], layout.pairs[e], 0.0
    link.rate_bps += rate_bps
    if link.rate_bps >= layout.media.min_link_rate_bps:
        speed_hz = link_speed_hz(pair.task_bits / link.rate_bps, pair.compute_s, link.cpu_share)
    state.speeds_hz[pair.tv] += speed_hz - link.speed_hz
    link.speed_hz = speed_hz


@kernel
def _interference(layout: Layout, state: _State, k: int, u: int) -> float:
    receiver, total = layout.options[k, u, state.senders[k, u].choice].receiver, 0.0
    for other in range(len(layout.local_s)):
        interferes = (other != u) & (state.senders[k, other].choice != SILENCE)
        total += layout.gains[receiver, other] if interferes else 0.0
    return total


@kernel
def _refill(layout: Layout, state: _State, v: int) -> None:
    """Give SV `v` the CPU shares that are best given all others, as the exact solver does."""
    floors, widths, count = state.scratch[0], state.scratch[1], 0
    least_bps = layout.media.min_link_rate_bps
    for e in range(layout.sv_starts[v], layout.sv_starts[v + 1]):
        link, pair = state.links[e], layout.pairs[e]
        state.speeds_hz[pair.tv] -= link.speed_hz
        link.cpu_share = link.speed_hz = 0.0
        if link.rate_bps >= least_bps:
            rest_hz = max(state.speeds_hz[pair.tv], 1 / layout.local_s[pair.tv])
            root_b = math.sqrt(pair.compute_s)
            floors[count] = rest_hz * root_b
            widths[count] = root_b / (rest_hz * pair.task_bits / link.rate_bps + 1)
            count += 1
    level, i = water_level(floors, widths, count), 0
    for e in range(layout.sv_starts[v], layout.sv_starts[v + 1]):
        if state.links[e].rate_bps >= least_bps:
            state.links[e].cpu_share = widths[i] * max(0.0, level - floors[i])
            _add_rate(layout, state, e, 0.0)
            i += 1


@kernel
def _move(layout: Layout, state: _State, k: int, u: int, choice: int) -> None:
    sender = state.senders[k, u]
    old_link, new_link = layout.options[k, u, sender.choice].link, layout.options[k, u, choice].link
    if old_link == SILENT or new_link == SILENT:
        sign = 1.0 if old_link == SILENT else -1.0
        for other in range(len(layout.local_s)):
            victim = state.senders[k, other]
            if other != u and victim.choice != SILENCE:
                gain = layout.gains[layout.options[k, other, victim.choice].receiver, u]
                if gain > 0:
                    victim.interference += sign * gain
                    _set_rate(layout, state, k, other)
    if old_link != SILENT:
        _add_rate(layout, state, old_link, -sender.rate_bps)
    sender.choice, sender.rate_bps = choice, 0.0
    if new_link != SILENT:
        sender.interference = _interference(layout, state, k, u)
        _set_rate(layout, state, k, u)
        _refill(layout, state, layout.pairs[new_link].sv)
    if old_link != SILENT:
        _refill(layout, state, layout.pairs[old_link].sv)


@kernel
def _total_s(state: _State) -> float:
    total_s = 0.0
    for u in range(len(state.speeds_hz)):
        total_s += 1 / state.speeds_hz[u]
    return total_s


@kernel
def _copy(source: _State, target: _State, k: int) -> None:
    """Copy all that a move on subchannel `k` can change."""
    for u in range(len(source.speeds_hz)):
        target.senders[k, u] = source.senders[k, u]
        target.speeds_hz[u] = source.speeds_hz[u]
    for e in range(len(source.links)):
        target.links[e] = source.links[e]


@kernel
def _twin(state: _State) -> _State:
    return _State(state.senders.copy(), state.links.copy(), state.speeds_hz.copy(), state.scratch)


@kernel
def _settled(layout: Layout, choices: np.ndarray) -> _State:
    """The state of `choices`, from scratch, with nearly optimal CPU shares."""
    subchannels, num_tvs = choices.shape
    senders, links = np.zeros(choices.shape, _SENDER), np.zeros(len(layout.pairs), _LINK)
    state = _State(senders, links, np.empty(num_tvs), np.empty((2, num_tvs)))
    for u in range(num_tvs):
        state.speeds_hz[u] = 1 / layout.local_s[u]
    for k in range(subchannels):
        for u in range(num_tvs):
            senders[k, u].choice = choices[k, u]
        for u in range(num_tvs):
            if choices[k, u] != SILENCE:
                senders[k, u].interference = _interference(layout, state, k, u)
                _set_rate(layout, state, k, u)
    for _ in range(_SETTLING_SWEEPS):
        for v in range(len(layout.sv_starts) - 1):
            _refill(layout, state, v)
    return state


@kernel
def _can_move(layout: Layout, state: _State, k: int, u: int, choice: int) -> bool:
    exists = choice == SILENCE or layout.options[k, u, choice].link != SILENT
    return exists and choice != state.senders[k, u].choice


@kernel
def move_costs_s(layout: Layout, choices: np.ndarray) -> np.ndarray:
    """What each single move from checked `choices` adds to the summed TPD, (K, U, C + 1)."""
    state = _settled(layout, choices)
    trial, total_s, costs_s = _twin(state), _total_s(state), np.zeros(layout.options.shape)
    for k in range(choices.shape[0]):
        for u in range(choices.shape[1]):
            for choice in range(OPTIONS):
                if _can_move(layout, state, k, u, choice):
                    _move(layout, trial, k, u, choice)
                    costs_s[k, u, choice] = _total_s(trial) - total_s
                    _copy(state, trial, k)
    return costs_s


@kernel
def anneal(
    layout: Layout, choices: np.ndarray, temperatures_s: np.ndarray, key: np.uint64
) -> float:
    """Improve checked `choices` in place, a sweep over all moves per temperature. Return Σ TPD."""
    draws, total_s = 0, math.inf
    for temperature_s in temperatures_s:
        state = _settled(layout, choices)  # also sheds the rounding of the sweep before
        trial, total_s = _twin(state), _total_s(state)
        for k in range(choices.shape[0]):
            for u in range(choices.shape[1]):
                for choice in range(OPTIONS):
                    if not _can_move(layout, state, k, u, choice):
                        continue
                    _move(layout, trial, k, u, choice)
                    trial_s, draws = _total_s(trial), draws + 1
                    if trial_s - total_s < -temperature_s * math.log(1 - uniform(key, draws)):
                        _copy(trial, state, k)
                        total_s, choices[k, u] = trial_s, choice
                    else:
                        _copy(state, trial, k)
    return total_s
