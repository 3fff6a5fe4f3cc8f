"""Turning the errors of libraries into one line with a remedy."""

from collections.abc import Iterator
from contextlib import contextmanager

from tlpipe.errors import InputError

AGAIN = "It is truncated or damaged. Download or copy it again."
EXTRAS = {"gs": "gcs", "gcs": "gcs", "s3": "s3", "s3a": "s3"}


class ServerError(OSError):
    """The store may be sound, but did not arrive."""


@contextmanager
def failing_as(what: str, source: str = "", remedy: str = AGAIN) -> Iterator[None]:
    """Raise any error within as an InputError that starts with `what` and ends with the remedy."""
    try:
        try:
            yield
        except ExceptionGroup as group:  # Zarr reads the parts of a shard side by side
            raise group.exceptions[0] from None
    except (InputError, MemoryError):
        raise
    except ServerError as error:
        raise InputError(f"{what}: {error}") from error
    except ImportError as error:
        extra = EXTRAS.get(source.partition("://")[0])
        remedy = install(extra) if extra else "Install what it names."
        raise InputError(f"{what}: {str(error).rstrip('.')}. {remedy}") from error
    except Exception as error:  # each backend and codec has errors of its own
        raise InputError(f"{what} ({cause(error)}). {remedy}") from error


def install(extra: str) -> str:
    return f"Install tlpipe's `{extra}` extra, as with `uv run --extra {extra} snakemake`."


def cause(error: BaseException) -> str:
    text = str(getattr(error, "strerror", None) or error).strip().partition("\n")[0]
    return text or type(error).__name__
