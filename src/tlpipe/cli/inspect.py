"""`tlpipe inspect`: how files would be read as one run."""

import sys
from collections.abc import Sequence

import yaml
from pydantic import ValidationError

from tlpipe.config.external import Scored
from tlpipe.errors import InputError
from tlpipe.inputs import layout


def inspect(paths: Sequence[str], keys: Sequence[str]) -> None:
    """Print the layout, or exit with the refusal. Each of `keys` is a line of a config's entry."""
    try:
        entry = Scored.model_validate(yaml.safe_load("\n".join(keys)) or {})
    except (yaml.YAMLError, ValidationError):
        sys.exit(
            f"Error: cannot use --key {' and '.join(map(repr, keys))}. Write each as in a config, "
            "such as --key 'time: ocean_time'. The keys and their values are in docs/files.md."
        )
    try:
        print(layout.inspect(paths, entry.reading, entry.weights))
    except InputError as error:
        sys.exit(f"Error: {error}")
