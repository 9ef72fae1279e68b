"""What is published of a course: shorter courses, released solutions, and what must run again."""

import pytest
from minibook import ROOT, code, write_book, write_notebook

from nscourse_tools.book import BookError, cache, notebooks, sources
from nscourse_tools.book.solutions import UpTo

LATER = """# Later
(sec-late)=
## Late ideas
:::{prf:theorem}
:label: thm-late
$$ x $$ (eq-late)
:::
:::{solution} ex-late
Late secret.
:::
:::{admonition} A trap
:name: trap-late
Beware.
:::
"""


@pytest.fixture
def root(tmp_path):
    write_notebook(tmp_path / "chapters/01_a.ipynb", "# A\n:::{solution} ex-a\nEarly secret.\n:::")
    write_notebook(tmp_path / "chapters/02_b.ipynb", LATER)
    for name in ("01_a", "02_b"):
        write_notebook(tmp_path / f"exercises/{name}.ipynb", "# Exercises")
        write_notebook(tmp_path / f"solutions/{name}.ipynb", "# Exercises")
        (tmp_path / f"solutions/{name[:2]}_problems.md").write_text("# Problems")
    return tmp_path


def published(root, **options):
    pages = sources.prepare(root, **options).pages
    return {name.as_posix(): page.cells[0].source for name, page in pages.items()}


@pytest.mark.parametrize(
    ("reference", "words"),
    [
        ("{prf:ref}`thm-late`", "Theorem 2.1 of the full book"),
        ("{eq}`eq-late`", "(2.1) of the full book"),
        ("{ref}`sec-late`", "“Late ideas” of the full book"),
        ("{ref}`trap-late`, {ref}`this <trap-late>`", "A trap of the full book, this"),
        ("{numref}`Section %s <sec-late>`", "Section 2.1"),
        ("[Chapter\n2](chapters/02_b.ipynb#late-ideas), [this](#sec-late)", "Chapter\n2, this"),
        ("{doc}`that </chapters/02_b>`, [tasks](exercises/02_b.ipynb)", "that, tasks"),
        ("[gone for good](chapters/10_bundle.ipynb)", "gone for good"),
        ("{ref}`typo` [typo](chapters/02_typo.ipynb) [A](chapters/01_a.ipynb)", None),
    ],
)
def test_a_reference_to_a_dropped_chapter_becomes_plain_words(root, reference, words):
    write_book(root, "chapters/01_a", "exercises/*", "solutions/*")
    (root / "index.md").write_text(reference)
    pages = published(root)
    assert pages["index.md"] == (words or reference)
    assert not [name for name in pages if "02" in name] and len(pages) == 5


def test_a_deleted_chapter_takes_its_own_sheets_and_no_others(root):
    for name in ("10_bundle", "15_mine"):
        write_notebook(root / f"exercises/{name}.ipynb", "# Exercises")
    pages = published(write_book(root, "chapters/*", "exercises/*"))
    assert "exercises/15_mine.ipynb" in pages and "exercises/10_bundle.ipynb" not in pages


@pytest.mark.parametrize(
    ("entry", "text"), [("private/*", ""), ("chapters/*", "[a](private/a.md)")]
)
def test_nothing_private_is_published(root, entry, text):
    (write_book(root, entry) / "private").mkdir()
    (root / "private/a.md").write_text("# Homework, solved")
    (root / "index.md").write_text(text)
    with pytest.raises(BookError, match="a.md would be published"):
        sources.prepare(root)


def test_solutions_are_released_up_to_a_chapter(root):
    write_book(root, "chapters/*", "exercises/*", "solutions/*")
    (root / "solutions/01_problems.md").write_text("{download}`next <02_b.ipynb>`")
    book = sources.prepare(root, solutions=UpTo(1))
    pages = published(root, solutions=UpTo(1))
    assert "Early secret" in pages["chapters/01_a.ipynb"]
    assert "secret" not in pages["chapters/02_b.ipynb"]
    solved = [name.name for name in (*book.pages, *book.files) if name.parts[0] == "solutions"]
    assert solved == ["01_a.ipynb", "01_problems.md"]
    assert pages["solutions/01_problems.md"] == "next"


def test_the_courses_solved_notebooks_are_shown_as_solutions():
    pages = sources.prepare(ROOT).pages
    solved = [page for name, page in pages.items() if name.match("solutions/*.ipynb")]
    assert solved
    for page in solved:
        text = "\n".join(cell.source for cell in page.cells)
        assert text.startswith("# Solutions")
        for words in ("SOLUTION", "Fill in", "Keep the names", "hand in", "Once the check"):
            assert words not in text, text[:30]
        assert "Write your report" not in text, text[:30]
        # What is left of the opening is whole sentences, with their formulas.
        opening = page.cells[0].source.split("\n\n")[1:]
        prose = " ".join(opening).replace("$$", "").strip()
        assert not prose or (prose[0].isupper() and prose.endswith(".")), prose
        assert not opening or not opening[0].startswith("$$"), prose


@pytest.mark.parametrize(
    ("edit", "runs"),
    [
        ("prose", False),
        ("code", True),
        ("chapters/helper.py", True),
        ("data/points.csv", True),
        ("unread.csv", False),
        ("package", True),
        ("cache", True),
    ],
)
def test_a_notebook_runs_again_only_if_its_outputs_may_differ(root, monkeypatch, edit, runs):
    ran = []

    def execute(notebook, path):
        notebook.metadata.language_info = {"name": "python"}
        ran.append(path)

    def build(prose="# A", source="open('../data/points.csv')"):
        write_notebook(root / "chapters/01_a.ipynb", prose, code(source))
        outputs = cache.Outputs(root, sources.prepare(root).pages)
        outputs.forget_others()
        outputs.fill(remember=True)

    monkeypatch.setattr(notebooks, "execute", execute)
    write_book(root, "chapters/01_a")
    (root / "data").mkdir()
    build()
    if edit == "package":
        monkeypatch.setattr(cache, "library", lambda: "changed")
    elif edit == "cache":
        next((root / "_build" / cache.FOLDER).iterdir()).write_text('[{"na')
    elif "." in edit:
        (root / edit).write_text("1")
    build(**{"prose": {"prose": "# B"}, "code": {"source": "2"}}.get(edit, {}))
    assert len(ran) == 1 + runs
    assert len(list((root / "_build" / cache.FOLDER).iterdir())) == 1
