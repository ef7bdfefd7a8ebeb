"""Between a run's files and the torch modules and optimisers that they describe."""

import torch

from .learner import Learner
from .run_folder import CurvePoint, RunFolder
from .tensor_files import Arrays, as_arrays, check_shapes


def save_best(folder: RunFolder, learner: Learner, point: CurvePoint) -> None:
    """Keep what is needed to act."""
    folder.write_best(as_arrays(learner.weights()), point, learner.notes())
    learner.export(folder.path)


def save_last(folder: RunFolder, learner: Learner, curve: list[CurvePoint]) -> None:
    """Keep what is needed to resume: the weights, the optimisers' moments and any memory."""
    state = {f"module/{name}": tensor for name, tensor in learner.module.state_dict().items()}
    for number, optimizer in enumerate(learner.optimizers):
        for parameter, moments in optimizer.state_dict()["state"].items():
            state |= {f"{number}/{parameter}/{name}": tensor for name, tensor in moments.items()}
    learner.save_memory(folder.path)
    folder.write_last(as_arrays(state), curve)


def load_last(folder: RunFolder, learner: Learner) -> list[CurvePoint]:
    """Restore `learner` and return its curve; an empty one if nothing was saved yet."""
    state, curve = folder.read_last()

    def under(prefix: object) -> Arrays:
        start = f"{prefix}/"
        return {name.removeprefix(start): state[name] for name in state if name.startswith(start)}

    if curve:
        weights, own = under("module"), learner.module.state_dict()
        check_shapes(folder.last_file, weights, {name: own[name].shape for name in own})
        learner.module.load_state_dict({name: torch.from_numpy(weights[name]) for name in own})
        for number, optimizer in enumerate(learner.optimizers):
            moments: dict[int, dict[str, torch.Tensor]] = {}
            for key, values in under(number).items():
                parameter, name = key.split("/")
                moments.setdefault(int(parameter), {})[name] = torch.tensor(values)
            optimizer.load_state_dict(optimizer.state_dict() | {"state": moments})
        learner.load_memory(folder.path)
    return curve
