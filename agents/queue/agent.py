"""Trained networks as policies. They decide in NumPy, for any number of cars and servers."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from vfc_gym import InputError, QueueDecision, QueueSlot, slot_from_observation
from vfc_gym.envs.queue.actions import encode
from vfc_gym.envs.queue.observations import observe
from vfc_gym.envs.queue.views import car_views

from ..policy import OWN_LINKS, Observation
from ..training.agent import NetworkAgent, Notes, load_run
from ..training.arrays import Shapes
from ..training.config import RunConfig
from .graph import join, make_graph
from .network import decide, policy_shapes
from .plain_network import Observed, mean_logits, plain_shapes
from .policy import QueuePolicy
from .stars import make_stars

PRETRAINED = Path(__file__).with_name("pretrained")


def load_pretrained(action_mode: str | None = None) -> NetworkAgent:
    """The agent that ships with the package, which sees the whole road."""
    return load_run(PRETRAINED / "road", action_mode)


def load_pretrained_per_car(action_mode: str | None = None) -> NetworkAgent:
    """The one that every car runs on its own view."""
    return load_run(PRETRAINED / "per_car", action_mode)


class QueueAgent(NetworkAgent, QueuePolicy):
    """A subclass decides several slots at once. They have the same numbers of cars and servers."""

    action_modes = ("full", "discrete")

    def fractions(self, slots: Sequence[QueueSlot]) -> np.ndarray:
        """(slots, cars, P + 2): each car's `cpu_speed`, and `send` on P links and the uplink."""
        raise NotImplementedError

    def decide(self, slot: QueueSlot) -> QueueDecision:
        return _as_decision(self.fractions([slot])[0])

    def act_batch(self, observations: Observation) -> np.ndarray:
        rows = zip(*observations.values(), strict=True)
        slots = [slot_from_observation(dict(zip(observations, row, strict=True))) for row in rows]
        pairs = zip(slots, map(_as_decision, self.fractions(slots)), strict=True)
        return np.stack([encode(slot, decision, self.action_mode) for slot, decision in pairs])


class PriceAgent(QueueAgent):
    """The price network, with the whole road in view."""

    @classmethod
    def shapes(cls, config: RunConfig, notes: Notes) -> Shapes:
        return policy_shapes(config.width, config.rounds)

    def fractions(self, slots: Sequence[QueueSlot]) -> np.ndarray:
        graphs, places = zip(*(make_graph(slot, slot.slots_left) for slot in slots), strict=True)
        backlogs = [slot.backlog_bits / slot.constants.mean_task_bits for slot in slots]
        graph = join(graphs) if len(graphs) > 1 else graphs[0]
        speed, send = decide(self.weights, graph, np.concatenate(backlogs, dtype="f4"), False)
        sends = np.zeros((len(slots), *slots[0].link_target.shape))
        sends.put(np.concatenate([n * sends[0].size + own for n, own in enumerate(places)]), send)
        speeds = speed.reshape(len(slots), -1)[:, : slots[0].num_cars, None]
        return np.concatenate([speeds, sends], 2)


class PerCarAgent(PriceAgent):
    """The price network as each car runs it: it is given nothing but the cars' own views."""

    sees = OWN_LINKS

    def fractions(self, slots: Sequence[QueueSlot]) -> np.ndarray:
        views = car_views(_observe_all(slots))
        return self._of_views(views.reshape(-1, views.shape[2])).reshape(*views.shape[:2], -1)

    def predict(self, observation: Any, *args: Any, **kwargs: Any) -> tuple[np.ndarray, None]:
        """As `Policy.predict`. It also takes a view of the per-car form, or a batch of views."""
        if not isinstance(observation, np.ndarray):
            return super().predict(observation, *args, **kwargs)
        if self.action_mode != "full":
            raise InputError('This policy answers a car\'s view in action_mode "full" only.')
        actions = 2 * self._of_views(np.atleast_2d(observation)) - 1
        return actions if observation.ndim > 1 else actions[0], None

    def _of_views(self, views: np.ndarray) -> np.ndarray:
        stars = make_stars(views)
        speed, send = decide(self.weights, stars.graph, stars.backlog, True)
        fractions = np.zeros(stars.is_live.shape, "f4")
        fractions[:, 0] = speed[stars.centres]
        fractions[:, 1:][stars.is_live[:, 1:]] = send * stars.is_outward
        return fractions


class PlainAgent(QueueAgent):
    """The model-free network."""

    @classmethod
    def shapes(cls, config: RunConfig, notes: Notes) -> Shapes:
        return plain_shapes(config.width, config.rounds)

    def fractions(self, slots: Sequence[QueueSlot]) -> np.ndarray:
        seen = Observed(_observe_all(slots))
        actions = seen.actions(mean_logits(self.weights, seen.inputs, seen.seats))
        return (actions.reshape(len(slots), slots[0].num_cars, -1) + 1) / 2


def _as_decision(fractions: np.ndarray) -> QueueDecision:
    return QueueDecision(fractions[:, 0], fractions[:, 1:])


def _observe_all(slots: Sequence[QueueSlot]) -> dict[str, np.ndarray]:
    seen = [observe(slot) for slot in slots]
    return {name: np.array([one[name] for one in seen]) for name in seen[0]}
