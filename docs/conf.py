"""Sphinx's settings. From the project's root, run `sphinx-build -W -c docs . build/html`.

The root is the source folder, so that the links between the README, docs/, benchmarks/ and
examples/ are the same on the site as in the Markdown files.
"""

from pathlib import Path

from pygments.lexers.special import TextLexer

import pydoe_mcd

project = "pydoe-mcd"
release = pydoe_mcd.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "docs/index"
include_patterns = ["README.md", "CHANGELOG.md", "docs/*.md", "benchmarks/cases.md"]
exclude_patterns = [".*", "build"]
myst_heading_anchors = 4
smartquotes_action = "D"  # dashes only: a quoted value must stay as it is typed

default_role = "py:obj"  # a name in single backticks links to its entry, if it has one
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False  # keeps `low, high` as one entry
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]


def write_entry_page(app, error):
    """Send the site's top address on to the contents page, which lies under docs/."""
    if error is None and app.builder.format == "html":
        redirect = f'<meta http-equiv="refresh" content="0; url={root_doc}.html">'
        Path(app.outdir, "index.html").write_text(f"<!doctype html>\n{redirect}\n")


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("build-finished", write_entry_page)
