"""Where tlpipe's own files are."""

from pathlib import Path

from platformdirs import user_cache_path

PACKAGE = Path(__file__).parents[1]
# A wheel carries the workflow inside the package. In a checkout it lies beside src/.
HOME = PACKAGE / "shipped" if (PACKAGE / "shipped").is_dir() else PACKAGE.parents[1]
CLAIMS = HOME / "config" / "published.csv"
KERNEL_CACHE = user_cache_path("tlpipe") / "numba"
