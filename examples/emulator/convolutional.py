"""The convolutional emulator as a model. Its tangent and adjoint come from autograd."""

import networks
import torch

dt, batched = networks.DT, True
step = networks.trained(networks.convolutional)


def initial_state(rng):
    return torch.tensor(rng.normal(networks.MEAN, networks.SPREAD, networks.SIZE)).float()
