"""The fields that a file or a store of analyses holds, with their values still unread."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from math import prod
from pathlib import Path

from tlpipe.inputs.analyses.arrays import ArrayContents
from tlpipe.inputs.analyses.field import Contents
from tlpipe.inputs.analyses.grib import GribContents
from tlpipe.inputs.chunk_cache import ChunkCache
from tlpipe.inputs.failures import failing_as
from tlpipe.inputs.opening import format_of, sources


@contextmanager
def opened(
    source: str, named: Mapping[str, str] | None = None, cache: ChunkCache | None = None
) -> Iterator[Contents]:
    """`named` has the config's name for some quantities. `cache` is for a remote store."""
    if format_of(source) == "grib":
        path = Path(source.removeprefix("file://"))
        with failing_as(f"Cannot read {path}, which is GRIB"):
            grib = GribContents(path, named or {})
        yield grib
        return
    # Of several groups, the fields are in the one with the most values.
    group = max(
        sources(source, cache), key=lambda s: sum(prod(h.shape) for h in s.variables.values())
    )
    with closing(group):
        with failing_as(f"Cannot read {source}", source):
            contents = ArrayContents(group.dataset(), source, named or {})
        yield contents
