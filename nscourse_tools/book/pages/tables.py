"""Let a long name in a table wrap at its punctuation, or it would squeeze the other columns."""

import re
from typing import Any

from sphinx.application import Sphinx

_CELL = re.compile(r"<(t[dh])\b.*?</\1>", re.DOTALL)
# Sphinx puts each word of inline code into a span that does not wrap.
_LONG_WORD = re.compile(r'<span class="pre">[^<]{16,}</span>')
_JOINT = re.compile(r"(?<=\w[/_.(])(?=\w)")


def _add_joints(app: Sphinx, page: str, template: str, context: dict, doctree: object) -> None:
    def in_word(word: re.Match[str]) -> str:
        return _JOINT.sub('</span><wbr><span class="pre">', word[0])

    if "body" in context:
        context["body"] = _CELL.sub(lambda cell: _LONG_WORD.sub(in_word, cell[0]), context["body"])


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.connect("html-page-context", _add_joints)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
