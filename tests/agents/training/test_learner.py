import torch

from vfc_agents.training.learner import descend


def test_a_gradient_that_overflowed_leaves_the_weights_alone():
    weights = torch.nn.Parameter(torch.ones(2))
    optimizer = torch.optim.SGD([weights])
    for gradient in ([torch.inf, 1.0], [torch.nan, 1.0], [3.0, 4.0]):
        weights.grad = torch.tensor(gradient)
        descend(optimizer, rate=0.5, most_norm=1.0)
    torch.testing.assert_close(weights.data, torch.tensor([0.7, 0.6]))
