"""Train both networks on runs of Lorenz 96, and store their weights beside this file."""

import networks
import numpy as np
import torch

from tlpipe.methods import Trajectory
from tlpipe.models import Lorenz96

UPDATES = 1200


def pairs(members, rng):
    """States on the attractor, and each of them one step of the networks later."""
    model = Lorenz96(networks.SIZE)
    every = round(networks.DT / model.dt)
    X = model.run([model.initial_state(rng) for _ in range(members)], 1000)
    states = torch.tensor(Trajectory.run(model, X, 200 * every, every).states, dtype=torch.float32)
    return states[:-1].flatten(0, 1), states[1:].flatten(0, 1)


def train(network, X, Y, batch, rate):
    optimizer = torch.optim.Adam(network.parameters())
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, rate, total_steps=UPDATES)
    for chosen in torch.randint(len(X), (UPDATES, batch)):
        optimizer.zero_grad()
        torch.nn.functional.mse_loss(network(X[chosen]), Y[chosen]).backward()
        optimizer.step()
        schedule.step()


if __name__ == "__main__":
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    training, (X, Y) = pairs(200, rng), pairs(5, rng)
    for build, batch, rate in (networks.convolutional, 32, 0.02), (networks.dense, 128, 0.005):
        network = build()
        train(network, *training, batch, rate)
        torch.save(network.state_dict(), networks.weights(build))
        error = (network(X) - Y).norm() / (Y - X).norm()
        print(f"{build.__name__}: on new states, the error is {error:.1%} of one step's change")
