"""A student's visit to JupyterLite, in Chromium, with no internet and under a sub-path."""

import os
import re
from pathlib import Path
from urllib.parse import urljoin

import nbformat
import pytest
from minibook import ROOT, code, run_module, write_book, write_notebook

from nscourse_tools.book.server import serving

RUNTIME = os.environ.get("NSCOURSE_TEST_PYODIDE")
pytestmark = pytest.mark.skipif(
    not RUNTIME,
    reason="Notebooks not run in the browser: set NSCOURSE_TEST_PYODIDE to a copy of Pyodide, "
    "as .ci/run does.",
)
NAME = "02_subgradients"
ANSWER = "def hinge_oracle(x): return max(x, 0.0), float(x > 0)"
EXTRA_CELLS = [
    "from PEPit import PEP\nproblem = PEP()",
    "print(type(problem).__name__)",
    "from pathlib import Path\nprint(len(Path('../_toc.yml').read_text()))",
    "from ipywidgets import interact\ninteract(lambda n=6: print('product', 7 * n));",
    "from nscourse import problems\nproblems.stackloss()\nprint(Path('points.csv').read_text())",
    "ns.minimize(ns.Norm1(), [1.0, 2.0], method='subgradient', max_calls=9, progress=True);",
]


def real_cells(folder):
    return nbformat.read(ROOT / folder / f"{NAME}.ipynb", 4).cells


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    root = write_book(tmp_path_factory.mktemp("lite") / "cours d'été", "chapters/*", "exercises/*")
    extra = ["[Points](points.csv)", *map(code, EXTRA_CELLS)]
    write_notebook(root / f"chapters/{NAME}.ipynb", *real_cells("chapters"), *extra)
    write_notebook(root / f"exercises/{NAME}.ipynb", *real_cells("exercises"))
    (root / "chapters/points.csv").write_text("1,2")
    done = run_module("nscourse", "book", root, "--pyodide", Path(RUNTIME).resolve())
    assert done.returncode == 0, done.stdout
    with serving(root / "_build/html", prefix="/some/course/") as address:
        yield address


@pytest.fixture
def visit(browser, url):
    """Opens a page's notebook from its button. No request may leave the site or fail."""
    context = browser.new_context(viewport={"width": 1200, "height": 900})
    context.set_default_timeout(600_000)
    faults = []

    def stop(route):
        faults.append(f"request to another host: {route.request.url}")
        route.abort()

    def note(response):
        if response.status >= 400 and not response.url.endswith(".ico"):
            faults.append(f"{response.status} from {response.url}")

    context.route(re.compile(f"^(?!{re.escape(urljoin(url, '/'))})"), stop)
    context.on("response", note)

    def open_notebook(folder):
        page = context.new_page()
        page.goto(f"{url}{folder}/{NAME}.html")
        with context.expect_page() as opened:
            page.get_by_role("link", name="Run in the browser").click()
        page.close()
        opened.value.wait_for_selector(".jp-CodeCell .cm-content")
        return opened.value

    yield open_notebook
    context.close()
    assert faults == []


def choose(page, menu, item):
    page.get_by_role("menuitem", name=menu, exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text(item, exact=True).click()


def run_all(page):
    """Press Run All at once, long before there is a kernel."""
    choose(page, "Run", "Run All Cells")
    page.locator("#ns-bar", has_text="Your cells will run then").wait_for()
    page.locator("#ns-bar", has_text="Python is ready").wait_for()
    page.wait_for_function(
        "jupyterapp.shell.currentWidget.content.widgets.every("
        "cell => cell.model.executionState != 'running')",
        polling=500,
    )
    cells = page.evaluate("jupyterapp.shell.currentWidget.model.toJSON().cells")
    counts = [cell["execution_count"] for cell in cells if cell["cell_type"] == "code"]
    assert counts == list(range(1, len(counts) + 1))


def text_of(area):
    return "".join(area.locator(".jp-OutputArea-output").all_text_contents())


def test_a_chapter_runs_and_its_widget_moves(visit):
    page = visit("chapters")
    page.locator(".ns-figure svg").first.wait_for(state="attached")  # a stored output
    run_all(page)
    assert page.evaluate("document.querySelector('#ns-bar progress').position") > 0.97
    errors = page.locator(".jp-OutputArea-output[data-mime-type$='stderr']")
    assert errors.all_text_contents() == []
    outputs = page.locator(".jp-CodeCell .jp-Cell-outputArea").all()[-len(EXTRA_CELLS) :]
    outputs[3].get_by_text("product 42").wait_for(timeout=60_000)
    outputs[1].get_by_text("In the book it gives").wait_for(timeout=60_000)
    said = [text_of(output) for output in outputs]
    assert said[0] == "This cell cannot run in the browser: it needs PEPit.\n"
    assert said[1] == f"{said[0]}In the book it gives:\nPEP\n"
    assert said[2].startswith("This cell cannot run in the browser: it needs the file ../_toc.yml.")
    assert said[4] == "1,2\n"
    outputs[5].locator(".widget-hprogress").wait_for(state="attached", timeout=60_000)
    assert page.locator(".jp-RenderedMarkdown b", has_text="Definition 2.1").count() == 1

    # By now the book's outputs are at hand, so they could overtake the kernel's own line.
    # An impatient reader runs the cell three times, and gets them once.
    cell = page.locator(".jp-CodeCell", has_text=EXTRA_CELLS[1])
    cell.locator(".cm-content").click()
    last_count = sum(cell.cell_type == "code" for cell in real_cells("chapters")) + len(EXTRA_CELLS)
    for _ in range(3):
        page.keyboard.press("ControlOrMeta+Enter")
    cell.locator(".jp-InputPrompt", has_text=f"[{last_count + 3}]").wait_for(timeout=60_000)
    outputs[1].get_by_text("In the book it gives").wait_for(timeout=60_000)
    assert text_of(outputs[1]) == said[1]

    explorer = page.locator(".widget-vbox", has=page.locator(".ns-figure")).first
    before = explorer.locator(".ns-figure").inner_html()
    explorer.locator(".noUi-target").click(position={"x": 20, "y": 2})
    page.wait_for_function(
        "([box, old]) => box.querySelector('.ns-figure').innerHTML != old",
        arg=[explorer.element_handle(), before],
    )
    assert explorer.locator(".ns-figure svg").count() > 0


def test_an_exercise_is_solved_kept_and_handed_in(visit, tmp_path):
    page = visit("exercises")
    editor = page.locator(".jp-CodeCell .cm-content", has_text="def hinge_oracle")
    editor.click()
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.insert_text(ANSWER)
    run_all(page)
    verdict = page.locator(".jp-CodeCell", has_text='check("hinge-oracle")')
    assert "correct, 2 of 2 points" in verdict.locator(".jp-OutputArea").text_content()

    page.wait_for_function("!jupyterapp.shell.currentWidget.context.model.dirty")
    page.reload()
    assert editor.inner_text() == ANSWER
    page.set_default_timeout(120_000)

    with page.expect_download() as download:
        page.locator(".jp-Toolbar").get_by_text("Download").click()
    handed_in = tmp_path / download.value.suggested_filename
    download.value.save_as(handed_in)
    marked = run_module("nscourse", "check", handed_in).stdout
    assert "hinge-oracle: correct, 2 of 2 points" in marked.splitlines(), marked
