"""Sphinx's settings for the manual, which `tox -e docs` builds. Nothing here uses the network."""

import colormgmt

project = "colormgmt"
release = colormgmt.__version__

extensions = ["myst_parser", "sphinx_external_toc"]
external_toc_path = "contents.yml"  # so that no page needs more than plain Markdown
myst_heading_anchors = 4  # the anchors that GitHub makes
nitpicky = True
smartquotes = False  # it would turn the two hyphens of a flag into a dash

html_theme = "furo"
html_title = "colormgmt"
html_show_copyright = False
html_copy_source = False
