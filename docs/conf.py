"""The site. `sphinx-build -M html docs site -W` builds it, and runs the tutorials."""

from importlib.metadata import version as installed

from jupyter_client.manager import KernelManager
from sphinx.application import Sphinx

project, author, release = "tlpipe", "The tlpipe developers", installed("tlpipe")
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxcontrib.mermaid"]
exclude_patterns = ["*.py"]

# The pages are ordinary Markdown, so that they read well in the repository too.
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["mermaid"]
myst_heading_anchors = 3
highlight_language = "none"

nb_custom_formats = {".py": ["jupytext.reads", {"fmt": "py:percent"}]}
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_show_tb = True
nb_execution_timeout = 600
nb_merge_streams = True
KernelManager.transport_encryption.default_value = "auto"  # or each kernel warns that it has none

default_role = "code"
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"  # the docstrings give each argument's shape and unit
napoleon_use_ivar = True

html_theme, html_title = "furo", "tlpipe"
html_show_copyright = html_show_sourcelink = False


def setup(app: Sphinx) -> None:
    app.connect("source-read", _link_to_files)


def _link_to_files(app: Sphinx, page: str, source: list[str]) -> None:
    """Offer files outside the manual as downloads. A Python file would be taken for a notebook."""
    source[0] = source[0].replace("](../", "](path:../")
