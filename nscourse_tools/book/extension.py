"""The Sphinx extension: the book's style, its numbering, and mends to the packages under it."""

from pathlib import Path
from typing import Any

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util.docutils import SphinxDirective
from sphinx_exercise.nodes import solution_node
from sphinx_external_toc.collectors import TocTreeCollectorWithStyles

from nscourse.viz._live import live_html
from nscourse.viz._page import with_stylesheet
from nscourse_tools.book.numbering import assign_section_numbers
from nscourse_tools.book.questions import QuestionDirective


class Proof(SphinxDirective):
    """A proof with a title bar, which ``:class: dropdown`` needs in order to fold it.

    sphinx-proof glues "Proof." to the first line instead, and so breaks a proof that
    opens with displayed maths or a list.
    """

    has_content = True
    optional_arguments = 1
    final_argument_whitespace = True
    option_spec = {"class": directives.class_option}

    def run(self) -> list[nodes.Node]:
        self.assert_has_content()
        title = " ".join(["Proof", *self.arguments])
        title_nodes, messages = self.state.inline_text(title, self.lineno)
        proof = nodes.admonition(classes=["ns-proof", *self.options.get("class", [])])
        proof += nodes.title(title, "", *title_nodes)
        self.state.nested_parse(self.content, self.content_offset, proof)
        return [proof, *messages]


class Live(SphinxDirective):
    """A figure to drag, on a page that is not a notebook."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        try:
            return [nodes.raw("", with_stylesheet(live_html(self.arguments[0])), format="html")]
        except ValueError as error:
            raise self.error(str(error)) from error


def _fold_solutions(app: Sphinx, doctree: nodes.document) -> None:
    for solution in doctree.findall(solution_node):
        if "dropdown" not in solution["classes"]:
            solution["classes"].append("dropdown")


def _drop_thebe(app: Sphinx, page: str, template: str, context: dict, doctree: object) -> None:
    """Jupyter Book adds Thebe's scripts twice, though Thebe is off, and each page throws."""
    for key in ("script_files", "css_files"):
        context[key][:] = [
            asset
            for asset in context.get(key, ())
            if "thebe" not in f"{asset.filename} {asset.attributes.get('body', '')}".lower()
        ]


def _add_own_files(app: Sphinx, config: Config) -> None:
    here = Path(__file__).parent
    config.html_static_path.append(str(here / "static"))
    config.templates_path.insert(0, str(here / "pages" / "templates"))
    if not config.html_logo:  # `logo` in _config.yml takes precedence
        config.html_logo = str(here / "static" / "logo.svg")
        config.html_theme_options.setdefault("logo", {"text": config.html_title})
    config.html_favicon = config.html_favicon or config.html_logo


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.setup_extension("sphinx_proof")
    app.setup_extension("nscourse_tools.book.lite.links")
    for name in ("api", "lookup", "outline", "sharing", "tables"):
        app.setup_extension(f"nscourse_tools.book.pages.{name}")
    app.add_directive("live", Live)
    app.add_directive("question", QuestionDirective)
    app.add_directive_to_domain("prf", "proof", Proof, override=True)
    TocTreeCollectorWithStyles.assign_section_numbers = assign_section_numbers  # type: ignore[method-assign]
    app.connect("config-inited", _add_own_files)
    app.connect("doctree-read", _fold_solutions)
    app.connect("html-page-context", _drop_thebe, priority=900)
    for name in ("nscourse", "navigation"):
        app.add_css_file(f"{name}.css", priority=900)
    for name in ("formulas", "nscourse", "present", "previews", "questions"):
        app.add_js_file(f"{name}.js")
    return {"parallel_read_safe": True, "parallel_write_safe": True}
