"""The kinds of array that a state may hold, and the way between each of them and NumPy.

PyTorch, JAX and xarray are looked up among the loaded modules: a state can only hold their arrays
if the user's file has imported them.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np


def is_tensor(value: Any) -> bool:
    return _is_instance(value, "torch", "Tensor")


def is_jax_array(value: Any) -> bool:
    return _is_instance(value, "jax", "Array")


def is_data_array(value: Any) -> bool:
    return _is_instance(value, "xarray", "DataArray")


def is_dataset(value: Any) -> bool:
    return _is_instance(value, "xarray", "Dataset")


def to_numpy(value: Any) -> np.ndarray:
    """The numbers alone, also those under a mask. NumPy has no bfloat16, so that is widened."""
    if type(value) is np.ndarray and value.dtype.kind != "V":
        return value
    if is_tensor(value):
        is_bfloat = value.dtype == sys.modules["torch"].bfloat16
        value = (value.float() if is_bfloat else value).numpy(force=True)
    elif _is_random_key(value):
        value = sys.modules["jax"].random.key_data(value)
    array = np.asarray(value)
    return array.astype(np.float32) if array.dtype.kind == "V" and _is_bfloat(array) else array


def converter(example: Any) -> Callable[[Any], Any] | None:
    """What makes an array of the example's kind from NumPy's; None if that is its kind.

    The array may have leading axes that the example lacks.
    """
    if is_tensor(example):
        return partial(sys.modules["torch"].as_tensor, dtype=example.dtype, device=example.device)
    if _is_random_key(example):
        random = sys.modules["jax"].random
        return partial(random.wrap_key_data, impl=random.key_impl(example))
    if is_jax_array(example):
        return partial(sys.modules["jax"].numpy.asarray, dtype=example.dtype)
    if is_data_array(example):
        return partial(_labelled_like, example)
    if isinstance(example, np.ma.MaskedArray):
        return partial(_masked_like, example)
    return None


def epsilon(example: Any) -> float:
    """The relative spacing of a real or complex array's numbers."""
    return 2.0**-7 if _is_bfloat(example) else float(np.finfo(to_numpy(example).dtype).eps)


def in_order_of(example: Any, value: Any) -> Any:
    """A DataArray's values, with its dimensions and labels in the order that the example has."""
    if value.dims != example.dims and set(example.dims) <= set(value.dims):
        value = value.transpose(..., *example.dims)
    for dim in example.dims:
        if dim in example.xindexes and dim in value.xindexes:
            wanted, found = example.get_index(dim), value.get_index(dim)
            if not found.equals(wanted) and found.is_unique and wanted.isin(found).all():
                value = value.sel({dim: wanted})
    return value.data


def _labelled_like(example: Any, values: Any) -> Any:
    leading = values.ndim - example.ndim
    if not leading:
        return example.copy(deep=False, data=values)
    members = ["member"] if leading == 1 else [f"member_{axis}" for axis in range(leading)]
    dims = [*members, *example.dims]
    return type(example)(values, example.coords, dims, example.name, example.attrs)


def _masked_like(example: np.ma.MaskedArray, values: Any) -> np.ma.MaskedArray:
    mask = np.broadcast_to(np.ma.getmaskarray(example), values.shape).copy()
    return np.ma.MaskedArray(values, mask, fill_value=example.fill_value)


def _is_bfloat(value: Any) -> bool:
    return str(getattr(value, "dtype", "")).endswith("bfloat16")


def _is_random_key(value: Any) -> bool:
    if not is_jax_array(value):
        return False
    dtypes = sys.modules["jax"].dtypes
    return bool(dtypes.issubdtype(value.dtype, dtypes.prng_key))


def _is_instance(value: Any, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))
