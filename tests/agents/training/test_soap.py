import torch

from vfc_agents.training.soap import Soap


def test_it_solves_a_skewed_least_squares_problem_that_adam_does_not():
    torch.manual_seed(0)
    inputs = torch.logspace(0, -2, 6).diag() @ torch.linalg.qr(torch.randn(6, 6))[0]
    errors = {}
    for kind in (Soap, torch.optim.Adam):
        weights = torch.ones(6, 3, requires_grad=True)
        optimizer = kind([weights])
        for step in range(200):
            optimizer.param_groups[0]["lr"] = 0.1 * (1 - step / 200)
            optimizer.zero_grad()
            (inputs @ weights).square().sum().backward()
            optimizer.step()
        errors[kind] = weights.norm().item()
    assert errors[Soap] < 0.1 < errors[torch.optim.Adam]
