"""The tangent and adjoint of a function on tensors, by PyTorch's autograd.

Derivatives are taken by the state alone, so a network's parameters and their `grad` are left as
they are.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import torch
from torch.autograd import forward_ad
from torch.nn.attention import SDPBackend, sdpa_kernel

from tlpipe.models.user.function import OnLeaves
from tlpipe.models.user.state import Layout

Tensors: TypeAlias = list[Any]
Function: TypeAlias = Callable[[Tensors], Tensors]
DETACHED = "its result is cut off from the state, as by no_grad, inference_mode or detach"


def derive(f: OnLeaves, layout: Layout, results: Layout, mode: str) -> OnLeaves:
    """The derivative. Whether autograd can take it shows only when it is called."""
    given, returned = (results, layout) if mode == "reverse" else (layout, results)

    def tensors(kind: Layout, values: Sequence[Any]) -> Tensors:
        pairs = kind.smooth(list(zip(kind.leaves, values, strict=True)))
        return [(leaf.convert or torch.as_tensor)(value) for leaf, value in pairs]

    def derivative(t: Any, X: Sequence[Any], x: Sequence[Any]) -> list[Any]:
        def smooth(values: Tensors) -> Tensors:
            """The function between the leaves that have derivatives."""
            return [*map(torch.as_tensor, results.smooth(f(t, layout.with_smooth(values, X))))]

        with torch.enable_grad():
            # In forward mode too: NumPy then refuses the state, and cannot lose its derivative.
            state = [value.requires_grad_() for value in tensors(layout, X)]
            return returned.with_smooth(MODES[mode](smooth, state, tensors(given, x)))

    return derivative


def networks_in_training(call: Callable[[], object], names: Mapping[str, Any]) -> list[str]:
    """Those that the call uses, by their names in the user's file or else by their classes."""
    used: list[Any] = []
    with torch.nn.modules.module.register_module_forward_pre_hook(lambda m, _: used.append(m)):
        call()
    if any(isinstance(module, torch.fx.GraphModule) for module in used):
        return []  # an exported network keeps the mode that it had, whatever its flags say
    # A layer without parameters, if made on the spot, is always in training mode.
    training = [
        module
        for module in used
        if module.training and ("Dropout" in repr(module) or list(module.state_dict()))
    ]
    parts = {id(part) for module in training for part in [*module.modules()][1:]}
    named = {n: [*v.modules()] for n, v in names.items() if isinstance(v, torch.nn.Module)}
    found = [
        next((f"`{name}`" for name in named if module in named[name]), type(module).__name__)
        for module in training
        if id(module) not in parts
    ]
    return list(dict.fromkeys(found))


def _forward(g: Function, X: Tensors, x: Tensors) -> Tensors:
    with forward_ad.dual_level():
        duals = [forward_ad.make_dual(a.clone(), b) for a, b in zip(X, x, strict=True)]
        tangents = [forward_ad.unpack_dual(result).tangent for result in g(duals)]
    if all(tangent is None for tangent in tangents):
        raise RuntimeError(DETACHED)
    return tangents


def _reverse(g: Function, X: Tensors, y: Tensors, create_graph: bool = False) -> Tensors:
    results = g([value.clone() for value in X])  # since g may write to its arguments
    linked = [i for i, result in enumerate(results) if result.requires_grad]
    if not linked:
        raise RuntimeError(DETACHED)
    gradients = torch.autograd.grad(
        [results[i] for i in linked],
        X,
        [y[i].to(results[i]) for i in linked],
        retain_graph=True,  # part of it may have been built once, as the file was run
        create_graph=create_graph,
        allow_unused=True,
    )
    if all(gradient is None for gradient in gradients):
        raise RuntimeError(DETACHED)
    return [torch.zeros_like(v) if d is None else d for v, d in zip(X, gradients, strict=True)]


def _reverse_twice(g: Function, X: Tensors, x: Tensors) -> Tensors:
    # The adjoint is linear, so any y will do but zero, where a rule that scales y has a kink.
    rng = torch.Generator().manual_seed(0)
    results = g([value.clone() for value in X])
    y = [torch.randn(v.shape, generator=rng).to(v).requires_grad_() for v in results]
    with sdpa_kernel(SDPBackend.MATH):  # the fused kernels of attention have no second derivative
        return _reverse(lambda y: _reverse(g, X, y, create_graph=True), y, x)


MODES: dict[str, Callable[[Function, Tensors, Tensors], Tensors]] = {
    "forward": _forward,
    "reverse": _reverse,
    "reverse twice": _reverse_twice,
}
