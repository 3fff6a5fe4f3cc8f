import numpy as np
import pytest

from tlpipe.errors import InputError
from tlpipe.methods import verify
from tlpipe.models import load_model
from tlpipe.models.base import operator_of

torch = pytest.importorskip("torch")

START = """import torch
torch.manual_seed(0)
dt = 0.1
def initial_state(rng): return torch.tensor(rng.normal(size=(2, 4)))
"""
SINE = """class Sine(torch.autograd.Function):
    @staticmethod
    def forward(ctx, X):
        ctx.save_for_backward(X)
        return X.sin()
    @staticmethod
    {}
    def backward(ctx, y): return y * ctx.saved_tensors[0].cos()
def step(X): return X + Sine.apply(X)
"""
STEPS = {
    "in place": ("def step(X): return X.add_(X.clone().sin())", []),
    "batched": ("batched = True\ndef step(X): return X + X.sin()", []),
    "reverse mode only": (SINE.format(""), []),
    "one reverse pass": (SINE.format("@torch.autograd.function.once_differentiable"), ["tangent"]),
    "no_grad": ("@torch.no_grad()\ndef step(X): return X + X.sin()", ["adjoint"]),
    "NumPy": ("def step(X): return X + np.sin(X.numpy())", ["tangent", "adjoint"]),
}


@pytest.mark.parametrize("name", STEPS)
def test_autograd_gives_what_it_can(model_file, rng, name):
    text, lacking = STEPS[name]
    model, (X, x) = load_model(model_file(START + text)), rng.normal(size=(2, 3, 8))
    assert list(operator_of(model).lacks) == lacking
    for derivative in {"tangent", "adjoint"} - {"adjoint"}.intersection(lacking):
        found = getattr(model, derivative)(X, x)
        np.testing.assert_allclose(found, (1 + np.cos(X)) * x, atol=1e-7 if lacking else 1e-14)


def test_a_tree_of_tensors_through_attention_leaves_the_network_as_it_was(model_file, rng):
    text = """net = torch.nn.TransformerEncoderLayer(4, 2, 8, activation="gelu").double().eval()
def initial_state(rng):
    z = torch.tensor(rng.normal(size=2) + 1j)
    return {"x": torch.tensor(rng.normal(size=(2, 4))), "more": (z, torch.tensor(0))}
def step(S):
    assert not net.training and all(p.requires_grad and p.grad is None for p in net.parameters())
    z, n = S["more"]
    return {"x": net(S["x"]) * z[0].real, "more": (z.conj() * z.abs().cos(), n + 1)}
"""
    model = load_model(model_file(START + text))
    verdicts = verify(model, model.initial_state(rng), 1).verdicts
    assert [verdict.partition(".")[0] for verdict in verdicts.values()] == ["right", "right"]


def test_a_network_in_training_mode_is_named(model_file):
    text = """spare = torch.nn.Dropout()
emulator = torch.nn.Sequential(torch.nn.Linear(4, 4), torch.nn.{}).double()
def step(X): return emulator(X)
"""
    with pytest.warns(UserWarning, match="The network `emulator` is in training mode"):
        load_model(model_file(START + text.format("BatchNorm1d(4)")))
    with pytest.raises(InputError, match=r"`emulator` is in training mode.* differ by up to"):
        load_model(model_file(START + text.format("Dropout()")))


def test_single_precision_says_how_to_test_in_double(model_file):
    model = load_model(model_file(START.replace("4)))", "4))).float()") + "step = torch.sin"))
    assert operator_of(model).precision() == np.finfo("f4").eps
    assert "call double() on the network" in operator_of(model).notes[0]


def test_a_function_that_makes_its_own_tensors_gets_numpy_arrays(model_file):
    text = "def step(X): return torch.from_numpy(X) / 2\ndef tangent(X, x): return step(x)"
    assert load_model(model_file(START + text)).step(np.ones(8)).tolist() == [0.5] * 8
