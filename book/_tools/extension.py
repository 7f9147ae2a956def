"""The Sphinx extension: it executes the notebooks and sets them as pages."""

import os
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError
from sphinx.util import logging

from book._tools import ROOT, BookError, layout, maths, notebooks, printing, reference

logger = logging.getLogger(__name__)

# Set this variable to 1 to build from the stored outputs, while working on the look of the pages.
STORED_OUTPUTS = "BOOK_STORED_OUTPUTS"

_executed: dict[Path, nbformat.NotebookNode] = {}


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("config-inited", _add_assets)
    app.connect("builder-inited", _execute)
    app.connect("env-get-outdated", _reread_everything)
    app.connect("source-read", _set_page)
    app.connect("doctree-read", _wrap_formulas)
    app.connect("doctree-read", _prepare_print)
    app.connect("doctree-read", _publish_claim_anchors)
    app.connect("html-page-context", _drop_unused_scripts, priority=900)
    app.add_css_file("book.css", priority=900)
    app.add_js_file("book.js", loading_method="defer")
    return {"parallel_read_safe": False}


def _printed(app: Sphinx) -> bool:
    return app.builder.format == "latex"


def _add_assets(app: Sphinx, config: Config) -> None:
    config.html_static_path = [*config.html_static_path, str(ROOT / "book/_static")]
    config.latex_additional_files = [str(ROOT / "book/_tools/calibrationbook.sty")]


def _execute(app: Sphinx) -> None:
    _executed.clear()
    if os.environ.get(STORED_OUTPUTS) == "1":
        return
    try:
        for path, notebook in notebooks.execute_all(notebooks.chapters(Path(app.srcdir))):
            logger.info(f"executed {path.name}")
            _executed[path] = notebook
    except BookError as error:
        raise SphinxError(str(error)) from None


def _reread_everything(app: Sphinx, env: BuildEnvironment, *_: set[str]) -> set[str]:
    """A page depends on the package and on the builder, which Sphinx's cache does not track."""
    return env.found_docs


def _set_page(app: Sphinx, docname: str, source: list[str]) -> None:
    path = Path(app.env.doc2path(docname))
    if path.suffix == ".ipynb":
        notebook = _executed.get(path) or nbformat.reads(source[0], as_version=4)
        source[0] = nbformat.writes(layout.lay_out(notebook, printed=_printed(app)))
    else:
        source[0] = reference.expand(source[0])


def _wrap_formulas(app: Sphinx, doctree: nodes.document) -> None:
    for node in doctree.findall(nodes.math_block):
        if not node.get("nowrap"):
            node[:] = [nodes.Text(maths.wrap(node.astext(), printed=_printed(app)))]
            node["nowrap"] = True


def _prepare_print(app: Sphinx, doctree: nodes.document) -> None:
    if _printed(app):
        for table in list(doctree.findall(nodes.table)):
            printing.fit_to_page(table)
        if app.env.docname == app.config.root_doc:
            printing.open_book(doctree)


def _publish_claim_anchors(app: Sphinx, doctree: nodes.document) -> None:
    """Let ``chapter.ipynb#claim-t5`` resolve: MyST looks only among a page's headings."""
    slugs = app.env.metadata[app.env.docname].setdefault("myst_slugs", {})
    slugs.update({name: (0, name, name) for name in doctree.ids if name.startswith("claim-")})


def _drop_unused_scripts(app: Sphinx, page: str, template: str, context: dict, _: Any) -> None:
    """Jupyter Book always loads Thebe, which names an outside host and throws on every page."""
    for kind in ("script_files", "css_files"):
        context[kind][:] = [
            asset
            for asset in context[kind]
            if "thebe" not in f"{asset.filename}{asset.attributes.get('body', '')}".lower()
        ]
