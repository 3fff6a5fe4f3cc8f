"""Two small networks that learn a step of 0.05 of Lorenz 96. Each maps (..., 40) to the same."""

from pathlib import Path

import torch
from torch import nn

SIZE, DT = 40, 0.05
MEAN, SPREAD = 2.3, 3.6  # of the model's climate


class Emulator(nn.Module):
    def __init__(self, *layers):
        super().__init__()
        self.layers = nn.Sequential(*layers)

    def forward(self, X):
        change = self.layers((X.reshape(-1, 1, SIZE) - MEAN) / SPREAD)
        return X + change.reshape(X.shape)


def convolutional():
    """Like the equations, it is local and the same at every point of the circle."""
    return Emulator(
        nn.Conv1d(1, 32, 5, padding="same", padding_mode="circular"),
        nn.GELU(),
        nn.Conv1d(32, 32, 3, padding="same", padding_mode="circular"),
        nn.GELU(),
        nn.Conv1d(32, 1, 1),
    )


def dense():
    """It knows nothing of the circle."""
    return Emulator(
        nn.Linear(SIZE, 256), nn.Tanh(), nn.Linear(256, 256), nn.Tanh(), nn.Linear(256, SIZE)
    )


def weights(build):
    return Path(__file__).with_name(f"{build.__name__}.pt")


def trained(build):
    if not weights(build).exists():
        raise FileNotFoundError(f"Run {Path(__file__).with_name('train.py')} first")
    network = build()
    network.load_state_dict(torch.load(weights(build)))
    return network.eval()
