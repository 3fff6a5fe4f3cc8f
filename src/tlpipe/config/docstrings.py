"""The schema's descriptions in `help()`, for functions whose arguments are a config's keys."""

import inspect
import textwrap
from collections.abc import Callable
from typing import TypeVar

from tlpipe.config.shared import Section

Function = TypeVar("Function", bound=Callable[..., object])
INDENT = " " * 4


def with_keys(section: type[Section], *left_out: str) -> Callable[[Function], Function]:
    """Replace {keys} in a docstring's list of arguments with an entry for each key."""

    def described(function: Function) -> Function:
        entries, parameters = [], inspect.signature(function).parameters
        # Those that the signature names come in its order, and any others in the schema's.
        for key in dict.fromkeys([*parameters, *section.model_fields]):
            if (field := section.model_fields.get(key)) and key not in left_out:
                has_default = not field.is_required() and field.default not in (None, {}, [])
                text = f"{key}: {field.description}" + f" Default: {field.default!r}." * has_default
                entries += textwrap.wrap(text, 92, subsequent_indent=INDENT, break_on_hyphens=False)
        docstring = inspect.getdoc(function) or ""
        function.__doc__ = docstring.replace("{keys}", f"\n{INDENT}".join(entries))
        return function

    return described
