"""What the site adds to a page, on a small book: sidebar, previews, slides, questions, formulas."""

import shutil

import pytest
from bs4 import BeautifulSoup
from minibook import ROOT, write_book, write_notebook
from nbformat.v4 import new_code_cell, new_output
from pagechecks import CUT_OFF, DESKTOP, PHONE, Inspector
from playwright.sync_api import expect

from nscourse_tools.book import build, notebooks
from nscourse_tools.book.pages.sharing import ADDRESS
from nscourse_tools.book.server import serving

KINKS = r"""# Kinks <b> & corners

A function with a kink has no gradient there, and "descent" may fail. Take $|x|$.

## Slopes

:::{prf:definition} Slope
:label: def-slope
A line below $f$.
:::

$$
a^2 \le b^2
$$ (eq-squares)

```{live} prox
```

:::{prf:theorem}
:label: thm-last
Minimisers exist, as {eq}`eq-squares` shows.
:::

:::{question}
Which?

- [ ] This $x$.
  > Not this.
- [x] That.
- [ ] $\{0\}$
  > Nor this.
:::

:::{question}
:numeric:

How much?

- [ ] 1000
  > Too much.
- [x] -1/3
  > A third.
:::
"""
COMMAND = "pytest exercises/checks/a_rather_long_name_for_a_chapter.ipynb --verbose"
TERMS = " + ".join(rf"\|x_{i} - y\|^2" for i in range(7))
FORMULAS = [
    rf"$$ f(x) \le {TERMS} $$ (eq-long)",
    r"$$ a + b + c + d + e + f + g = 1, \qquad h + i + j + k + l + m + n = 2 $$",
    rf"$$ \begin{{aligned}} f(x) &= {TERMS} \\ &\le 1 && \text{{by convexity}} \end{{aligned}} $$",
    rf"$$ \min \left\{{ {TERMS} \right\}} $$",
    r"$$ A = \begin{pmatrix} 1 & 2 & 3 \\ 4 & 5 & 6 \end{pmatrix} = " + TERMS + " $$",
    rf"Inline, ${TERMS}$.",
    f":::{{prf:proof}}\n:class: dropdown\n\n$$ {TERMS} $$\n:::",
]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    root = write_book(tmp_path_factory.mktemp("pages"), "chapters/*", "exercises/*", "solutions/*")
    (root / "index.md").write_text("# Home\n\n```{illustrated-contents}\n```\n")
    shutil.copytree(ROOT / "_static", root / "_static", dirs_exist_ok=True)
    figure = new_code_cell(
        "secret_plotting_code()",
        outputs=[new_output("display_data", data={"text/html": "<i>picture</i>"})],
        metadata={"mystnb": {"figure": {"name": "fig-one", "caption": "The gap $1/k$."}}},
    )
    path = write_notebook(root / "chapters/A_more.ipynb", "# More", figure)
    notebook = notebooks.read(path)
    notebook.metadata["language_info"] = {"name": "python"}
    notebooks.write(notebook, path)
    pages = {
        "chapters/03_kinks": KINKS,
        "chapters/04_wide": "\n\n".join(["# Wide", *FORMULAS]),
        "chapters/05_links": "# Links\n\n{prf:ref}`thm-last`, {eq}`eq-squares`, {numref}`fig-one`",
        "exercises/03_kinks": "# Exercises 3",
        "exercises/09_orphan": f"# Exercises 9\n\n| how | why |\n|-|-|\n| `{COMMAND}` | Check. |",
        "solutions/03_problems": "# Answers",
    }
    for name, text in pages.items():
        (root / name).parent.mkdir(exist_ok=True)
        (root / f"{name}.md").write_text(text, encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(ADDRESS, "https://example.org/course/")
        build.render(root, root / "_build")
    return root / "_build"


@pytest.fixture(scope="module")
def inspector(browser, site):
    with serving(site, prefix="/course/") as url:
        yield Inspector(browser, site, url)


@pytest.fixture
def visit(inspector):
    def opened(name, size=DESKTOP):
        inspector.page.set_viewport_size(size)
        inspector.open(name)
        return inspector.page

    expect.set_options(timeout=20_000)
    yield opened
    assert inspector.events == []


def parsed(site, name):
    return BeautifulSoup((site / name).read_text(encoding="utf-8"), "html.parser")


def test_the_sidebar_lists_a_chapter_once_with_its_exercises_folded_beneath(visit):
    page = visit("chapters/04_wide.html")
    lines = page.locator(".ns-outline a:visible")
    expect(lines).to_have_text(
        ["3. Kinks <b> & corners", "4. Wide", "5. Links", "A. More", "Exercises 9"]
    )
    page.locator(".ns-outline summary").click()
    expect(page.locator(".ns-outline li li")).to_have_text(
        ["Graded exercises", "Solutions: problems"], use_inner_text=True
    )


def test_the_contents_have_a_card_with_a_picture_for_each_chapter(site):
    cards = parsed(site, "index.html").select(".ns-contents a")
    assert [card.b.text for card in cards] == ["3", "4", "5", "A"]
    assert all((site / card["href"]).is_file() and card.select("svg path") for card in cards)


def test_a_link_preview_has_the_opening_words_and_a_picture(site):
    page = parsed(site, "chapters/03_kinks.html")
    tags = {tag["property"]: tag["content"] for tag in page.select("meta[property]")}
    assert tags["og:description"].endswith("may fail.")
    assert tags["og:url"] == "https://example.org/course/chapters/03_kinks.html"
    assert (site / tags["og:image"].removeprefix("https://example.org/course/")).is_file()
    assert (site / "chapters" / page.select("link[rel=icon]")[0]["href"]).is_file()


def test_a_reference_shows_its_target_on_hover_and_on_focus(visit):
    page = visit("chapters/05_links.html")
    preview = page.locator(".ns-preview")
    expect(page.get_by_role("link", name="Figure A.1")).to_be_visible()
    page.get_by_role("link", name="Theorem 3.2").hover()
    expect(preview).to_contain_text("Minimisers exist")
    page.get_by_role("link", name="(3.1)").focus()
    expect(preview.locator("mjx-container")).to_be_visible()
    page.keyboard.press("Escape")
    expect(preview).to_have_count(0)


def test_present_steps_through_the_page_and_leaves_it_as_it_was(visit):
    page = visit("chapters/03_kinks.html")
    text, slide = page.inner_text("article"), page.locator(".ns-slide")
    page.get_by_role("button", name="Present").click()
    expect(slide).to_contain_text("Definition 3.1")
    assert slide.bounding_box()["width"] > 0.9 * DESKTOP["width"]
    page.keyboard.press("ArrowRight")
    slide.locator(".ns-handle").first.press("ArrowLeft")  # moves the handle, not the slide
    expect(slide).to_contain_text("prox(2.10)")
    slide.get_by_text("Reset").click()
    page.keyboard.press("PageDown")
    expect(slide).to_contain_text("Theorem 3.2")
    expect(page.locator(".ns-stage-bar")).to_contain_text("3 / 3")
    page.keyboard.press("Escape")
    expect(page.locator("section > #thm-last")).to_be_visible()
    assert page.inner_text("article") == text


def test_a_quick_question_gives_the_reason_for_the_reply(visit):
    choice, number = visit("chapters/03_kinks.html").locator(".ns-question").all()
    assert choice.locator(".ns-reason:visible").count() == 0
    for option, verdict in ("This", "No. Not this."), ("That", "Right."):
        choice.get_by_role("button", name=option).click()
        expect(choice.locator(".ns-reason:visible")).to_have_text(verdict)
    replies = {"−0,333": "A third", "1,000": "Too much", "-2/6": "A third", "-0.3": "Try again"}
    for reply, verdict in (replies | {"": "Type a number", "<b>": "Type a number"}).items():
        number.get_by_role("textbox").fill(reply)
        number.get_by_role("textbox").press("Enter")
        assert verdict in number.inner_text()
        assert ("Right" in number.inner_text()) == (verdict == "A third")


def test_axe_finds_nothing_serious_in_questions_and_figures(visit, inspector):
    visit("chapters/03_kinks.html").locator(".ns-option button").first.click()
    assert inspector.barriers() == []


def test_wide_formulas_are_broken_on_a_phone_and_whole_again_on_a_desktop(visit):
    page = visit("chapters/04_wide.html", PHONE)
    broken = page.locator("mjx-math:has(span)")
    expect(broken).to_have_count(len(FORMULAS))
    assert page.evaluate(CUT_OFF) == []
    assert min(broken.evaluate_all("all => all.map(e => parseFloat(e.style.fontSize))")) >= 90
    # The second is two statements, and breaks between them.
    assert broken.nth(1).locator("span + span + :has(mjx-mspace)").count() == 1
    assert broken.locator("span + span + mjx-mo .mjx-c2212").count() == 0  # none inside a norm
    page.set_viewport_size(DESKTOP)
    expect(broken.filter(has=page.locator("mjx-mspace"))).to_have_count(0)


def test_a_long_command_in_a_table_wraps_in_reading_order(visit):
    page = visit("exercises/09_orphan.html", PHONE)
    assert page.inner_text("td code") == COMMAND
    pieces = [piece.bounding_box() for piece in page.locator("td code span").all()]
    corners = [(round(box["y"]), box["x"]) for box in pieces]
    assert corners == sorted(corners)
    assert corners[0][0] < corners[-1][0]
    assert max(box["x"] + box["width"] for box in pieces) < PHONE["width"]


def test_search_reads_captions_but_no_code_and_keeps_a_query_as_text(visit):
    page = visit("search.html?q=minimizer <img src=x>")
    found = page.locator("#search-results")
    expect(found).to_contain_text("Nothing was found")
    for query, first in ("minimizer", "Theorem 3.2"), ("gap", "Figure A.1"), ("thm 3.1", "Slope"):
        page.fill(".bd-search-container input", query)
        expect(found).to_contain_text(first)
    page.fill(".bd-search-container input", "secret_plotting_code")
    expect(found).to_contain_text("Nothing was found")
