"""SOAP (Vyas et al., arXiv:2409.11321): Adam, in the eigenbases of each matrix's gradients.

On matrices this small the rotations cost little, and the networks learn more from each slot.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_FIRST_DECAY, _SECOND_DECAY = 0.9, 0.98
_STEPS_PER_BASIS = 20


class Soap(torch.optim.Optimizer):
    """For matrices and vectors. Those of one shape are stacked, and the first keeps their state."""

    def __init__(self, parameters: Iterable[Tensor]) -> None:
        super().__init__(parameters, {"lr": 0.0})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        (group,), alike = self.param_groups, defaultdict(list)
        for parameter in group["params"]:
            alike[parameter.shape].append(parameter)
        for shape, parameters in alike.items():
            grads = [torch.zeros_like(p) if p.grad is None else p.grad for p in parameters]
            stacked = torch.stack(grads).view(len(grads), shape[0], -1)
            moves = _direction(self.state[parameters[0]], stacked).view(-1, *shape)
            torch._foreach_add_(parameters, moves.unbind(), alpha=-group["lr"])


def _direction(state: dict[str, Tensor], grads: Tensor) -> Tensor:
    grams = {"rows": grads @ grads.mT, "columns": grads.mT @ grads}
    if not state:
        like = grams | {"mean": grads, "square": grads, "step": torch.tensor(0.0)}
        state |= {name: torch.zeros_like(values) for name, values in like.items()}
    step = int(state["step"].add_(1))
    for side, gram in grams.items():
        state[side].lerp_(gram, 1 - _SECOND_DECAY)
        if step < 10 or step % _STEPS_PER_BASIS == 0:
            # Contiguous, as it is after a resume, so that products round alike.
            state[f"{side}_basis"] = torch.linalg.eigh(state[side].double())[1].float().contiguous()
    left, right = state["rows_basis"], state["columns_basis"]
    state["mean"].lerp_(grads, 1 - _FIRST_DECAY)
    state["square"].lerp_((left.mT @ grads @ right) ** 2, 1 - _SECOND_DECAY)
    mean = left.mT @ state["mean"] @ right / (1 - _FIRST_DECAY**step)
    spread = (state["square"] / (1 - _SECOND_DECAY**step)).sqrt()
    return left @ (mean / (spread + 1e-9)).clamp(-2, 2) @ right.mT
