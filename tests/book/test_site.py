"""The real book, page by page, served under a sub-path."""

import re

import pytest
from bs4 import BeautifulSoup
from minibook import ROOT, run_module
from pagechecks import DESKTOP, PHONE, Inspector

import nscourse as ns
from nscourse import viz
from nscourse_tools.book import BookError, build, sources
from nscourse_tools.book.server import serving

SOLUTIONS = build.has_solutions(ROOT)
KINDS_OF_PAGE = [
    "index.html",
    "chapters/02_subgradients.html",
    "chapters/api/minimize.html",
    "exercises/02_subgradients.html",
    "docs/grading.html",
    "search.html?q=kink",
]
# What a student types: the page that should come up, and words of the right passage on it.
QUERIES = {
    "SGD": ("/07_", "stochastic"),
    "subgradient": ("/02_", "subgradient"),
    "what is a subdifferential": ("/0[23]_", "subdifferential"),
    "proximal operator": ("/08_", "proximal"),
    "proximal gradient": ("/12_", "proximal gradient"),
    "Theorem 5.2": ("/05_", r"5\.2"),
    "eq (5.1)": ("/05_.*#equation", r"\(5\.1\)"),
    "exercise 3.2": ("/03_", r"Exercise 3\.2"),
    "chapter 9": ("/09_", "Cutting planes"),
    "chain rule": ("/03_", "chain rule"),
    "directional derivative": ("/02_", "directional derivative"),
    "Lipschitz": ("/02_", "Lipschitz"),
    "learning rate": ("/0[456]_", "step"),
    "Polyak step size": ("/06_", "Polyak"),
    "minibatch": ("/07_", "batch"),
    "Huber": ("/08_", "Huber"),
    "Moreau envelope": ("/08_", "Moreau"),
    "Nesterov acceleration": ("/08_", "accelerat"),
    "Kelley's method": ("/09_", "Kelley|cutting.plane"),
    "null step": ("/10_", "null"),
    "bundel method": ("/10_", "bundle"),
    "level method": ("/10_", "level"),
    "mirror descent": ("/11_", "mirror"),
    "SVM": ("/12_", "SVM|support vector"),
    "lasso": ("/(03|12)_", "lasso"),
    "Lagrangian relaxation": ("/13_", "Lagrangian"),
    "traveling salesman": ("/13_", "salesman"),
    "strongly convex": ("/0[1257]_", "strong"),
    "check_oracle": ("/api/", "check_oracle"),
    "install": ("/installing", "install"),
}


def page_names():
    try:
        _, pages = sources.contents(ROOT, solutions=SOLUTIONS)
    except BookError:
        pages = []  # the build reports it, and the other tests still run
    names = [page.relative_to(ROOT).with_suffix(".html").as_posix() for page in pages]
    return [*names, "search.html"]


@pytest.fixture(scope="module")
def site():
    if not build.is_current(ROOT):
        done = run_module("nscourse", "book", ROOT, *([] if SOLUTIONS else ["--no-solutions"]))
        if done.returncode != 0:
            pytest.fail(done.stdout, pytrace=False)
    return ROOT / "_build" / "html"


@pytest.fixture(scope="module")
def inspector(browser, site):
    with serving(site, prefix="/some/course/") as url:
        yield Inspector(browser, site, url)


def test_the_book_builds_and_every_page_of_it_is_inspected(site):
    built = {path.relative_to(site).as_posix() for path in site.rglob("*.html")}
    folders = {name.rpartition("/")[0] for name in page_names()}
    assert {name for name in built if name.rpartition("/")[0] in folders} == set(page_names())


def test_every_chapter_is_listed_in_the_order_of_its_number():
    listed = [page for page in sources.contents(ROOT)[1] if page.parent.name == "chapters"]
    files = [path for path in (ROOT / "chapters").iterdir() if re.match(r"\w+_", path.name)]
    assert listed == sorted(path for path in files if path.suffix in (".md", ".ipynb"))


@pytest.mark.parametrize("name", page_names())
def test_page(inspector, name):
    faults = inspector.faults(name)
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("theme", ["light", "dark"])
@pytest.mark.parametrize("name", KINDS_OF_PAGE)
def test_axe_finds_nothing_serious(inspector, name, theme):
    inspector.page.emulate_media(color_scheme=theme)
    inspector.page.set_viewport_size(DESKTOP if theme == "light" else PHONE)
    inspector.open(name)
    barriers = inspector.barriers()
    assert not barriers, "\n".join(barriers)


def test_the_landing_pages_snippet_prints_what_it_says(capsys):
    snippet = re.search(r"(?s)```python\n(.*?)```", (ROOT / "index.md").read_text())[1]
    exec(snippet, {})
    assert capsys.readouterr().out == snippet.rpartition("# ")[2]


def test_every_public_name_is_in_the_api_reference(site):
    text = "".join(path.read_text(encoding="utf-8") for path in site.glob("chapters/api/*.html"))
    documented = {path.rpartition(".")[2] for path in re.findall(r'id="(nscourse[\w.]+)"', text)}
    assert {*ns.__all__, *viz.__all__} - documented <= {"steps", *filter(str.isupper, viz.__all__)}
    assert all(f'<section id="{name}">' in text for name in ns.methods.METHODS)
    signatures = [line.text for line in BeautifulSoup(text, "html.parser").select("dt.sig")]
    assert signatures
    assert [line for line in signatures if re.search(r", _|=<", line)] == []


def test_search_puts_the_right_section_in_the_top_three(inspector):
    inspector.open("search.html")
    page, missed = inspector.page, {}
    for query, (address, words) in QUERIES.items():
        page.fill(".bd-search-container input", query)
        page.get_by_role("status").get_by_text(f"“{query}”").wait_for()
        top = page.locator("#search-results li").all()[:3]
        links = [f"{item.locator('a').get_attribute('href')} {item.inner_text()}" for item in top]
        if not any(re.match(f"(?is).*?{address}.*({words})", link) for link in links):
            missed[query] = [link.partition("\n")[0] for link in links]
        assert not re.search(r"\\[a-z(]|\bax\.|fig, ", page.inner_text("#search-results")), query
    assert not missed
