import numpy as np
import pytest

from vfc_gym import parallel_env

pytest.importorskip("pettingzoo")
pytestmark = pytest.mark.filterwarnings("error", "ignore:task_rate_hz = .* gives only")


def played(steps=4, **settings):
    cars = parallel_env(env="VFCQueue-v0", cpu_hz=(1e9, 3e9), **settings)
    cars.reset(seed=0)
    rng = np.random.default_rng(0)
    for _ in range(steps):
        slot = cars.slot
        result = cars.step(dict(zip(cars.agents, rng.uniform(-1, 1, (40, 11)), strict=True)))
    return cars, slot, result


def test_a_view_is_what_the_manual_says():
    """Rebuilds each view from the slot's public arrays alone."""
    cars, _, (views, *_) = played()
    slot = cars.slot

    def row(node, rate_bps):
        backlog, speed = 1 + slot.backlog_bits[node] / 4e5, slot.cpu_hz[node] / 2e9
        return [1, slot.arrived_bits[node] > 0, *np.log10([backlog, speed, 1 + rate_bps / 1e6])]

    for seat, view in enumerate(views.values()):
        links = list(zip(slot.link_target[seat], slot.link_rate_bps[seat], strict=True))
        incoming = [(u, slot.link_rate_bps[u, k]) for u, k in np.argwhere(slot.link_target == seat)]
        others = [link for link in links[:-1] if link[0] >= 0] + incoming
        expected = np.zeros((11, 5))
        expected[0], expected[-1] = row(seat, 0), row(*links[-1])
        for k, link in enumerate(sorted(others, key=lambda link: -link[1])[:9], start=1):
            expected[k] = row(*link)
        np.testing.assert_allclose(view[:55].reshape(11, 5), expected, atol=1e-6)
        assert 10 ** view[55] - 1 == pytest.approx(96, rel=1e-5)


def test_own_and_linked_rewards_are_the_costs_at_those_nodes():
    tasks = 40 * (1 - np.exp(-0.6))
    _, slot, (_, own, _, _, infos) = played(reward="own")
    linked = played(reward="linked")[2][1]
    own_s = np.array([info["own_cost_s"] for info in infos.values()])
    assert list(own.values()) == pytest.approx(-own_s / tasks)
    node_s = np.append(own_s, [infos["car_0"]["cost_s"] - own_s.sum(), 0])  # the server, and none
    expected_s = own_s + node_s[slot.link_target].sum(axis=1)
    assert list(linked.values()) == pytest.approx(-expected_s / tasks)
