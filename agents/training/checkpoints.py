"""Between a run's files and the torch modules and optimisers that they describe."""

from pathlib import Path

import torch

from .learner import Learner
from .run_folder import CurvePoint, RunFolder
from .tensor_files import Arrays, as_arrays, check_shapes, load_arrays


def load_weights(path: Path, module: torch.nn.Module, arrays: Arrays) -> None:
    """Put the `arrays` of the file `path` into `module`."""
    check_shapes(path, arrays, {name: own.shape for name, own in module.state_dict().items()})
    module.load_state_dict({name: torch.from_numpy(values) for name, values in arrays.items()})


def load_best(folder: RunFolder, module: torch.nn.Module) -> None:
    """Put the weights with the lowest held-out gap into `module`."""
    load_weights(folder.best_file, module, load_arrays(folder.best_file)[0])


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
        load_weights(folder.last_file, learner.module, under("module"))
        for number, optimizer in enumerate(learner.optimizers):
            moments: dict[int, dict[str, torch.Tensor]] = {}
            for key, values in under(number).items():
                parameter, name = key.split("/")
                moments.setdefault(int(parameter), {})[name] = torch.tensor(values)
            optimizer.load_state_dict(optimizer.state_dict() | {"state": moments})
        learner.load_memory(folder.path)
    return curve
