"""The API reference: source links, and each method under the call that runs it."""

import inspect
import re
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from nscourse.methods import METHODS

_NAMES = {f"{method.__module__}.{method.__name__}": name for name, method in METHODS.items()}
_PRIVATE = re.compile(r", _\w+[^,)]*")
_UNPRINTABLE = re.compile(r"=<[^>]*>")  # a default such as <factory>


class Methods(SphinxDirective):
    """A section for each method that `minimize` knows."""

    def run(self) -> list[nodes.Node]:
        text = "".join(
            f"## {name}\n\n```{{eval-rst}}\n.. autofunction:: {path}\n```\n\n"
            for path, name in _NAMES.items()
        )
        return self.parse_text_to_nodes(text, allow_section_headings=True)


def _signature(
    app: Sphinx, what: str, path: str, method: Any, flags: object, text: str | None, _: object
) -> tuple[str, None] | None:
    """Show what the user passes: no private field, and for a method the call of `minimize`."""
    if path not in _NAMES:
        return (_UNPRINTABLE.sub("=...", _PRIVATE.sub("", text)), None) if text else None
    options = [
        f"{option.name}={getattr(option.default, '__name__', None) or repr(option.default)}"
        for option in inspect.signature(method).parameters.values()
        if option.default is not option.empty
    ]
    return f"({', '.join(['f', 'x0', f'method={_NAMES[path]!r}', *options])})", None


def _name_the_call(app: Sphinx, domain: str, kind: str, content: addnodes.desc_content) -> None:
    for line in content.parent.findall(addnodes.desc_signature):
        if f"{line.get('module')}.{line.get('fullname')}" in _NAMES:
            line.next_node(addnodes.desc_addname)[:] = [nodes.Text("nscourse.")]
            line.next_node(addnodes.desc_name)[:] = [nodes.Text("minimize")]


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.setup_extension("sphinx.ext.autodoc")
    app.setup_extension("sphinx.ext.viewcode")
    app.add_directive("methods", Methods)
    app.connect("autodoc-process-signature", _signature)
    app.connect("object-description-transform", _name_the_call)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
