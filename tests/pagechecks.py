"""What a reader would find wrong with a built page, as seen in Chromium."""

import functools
import gzip
import re
from urllib.parse import unquote, urldefrag, urljoin, urlsplit

from axe_playwright_python.sync_playwright import Axe

MAX_GZIPPED_BYTES = 1_500_000
DESKTOP = {"width": 1280, "height": 900}
PHONE = {"width": 390, "height": 740}

TYPESET = "async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }"

UNFOLD = """() => {
  document.querySelectorAll("article details").forEach(fold => fold.open = true);
  document.querySelectorAll(".toggle-hidden > .admonition-title").forEach(bar => bar.click());
}"""

MATHS_ERRORS = """() => [...document.querySelectorAll("mjx-merror")].map(
  error => error.dataset.mjxError + " in: " + error.closest("p, div").textContent.slice(0, 80))"""

PROSE = """() => {
  const copy = (document.querySelector("article") ?? document.body).cloneNode(true);
  copy.querySelectorAll("pre, code, script, style, svg, mjx-container").forEach(e => e.remove());
  return copy.textContent;
}"""
RAW_MARKUP = re.compile(r"\\[a-zA-Z]{2,}|\\[(\[|]|\$\$|\$[^\s$\d][^$\n]*\$|[_^]\{|:::")

# An empty alt, or the file name that Sphinx puts in its place, describes nothing.
UNDESCRIBED = """() => [...document.querySelectorAll("article img, article svg")].filter(figure => {
  if (figure.closest("mjx-container, button, [aria-hidden=true]")) return false;
  if (figure.parentElement.closest("svg")) return false;
  const text = figure.getAttribute("alt")
    ?? figure.closest("[role=img][aria-label]")?.getAttribute("aria-label")
    ?? figure.querySelector(":scope > title")?.textContent ?? "";
  return !text.trim() || /\\.(png|svg|jpe?g|gif)$|^<Figure/.test(text);
}).map(figure => figure.closest("section")?.id ?? "")"""

# Compares the pictures on show, not the caption, which changes even over identical frames.
DEAD_SLIDERS = """async () => {
  const dead = [];
  for (const [index, explorer] of [...document.querySelectorAll(".ns-explorer")].entries()) {
    const shown = () => [...explorer.querySelectorAll("img, svg")]
      .filter(figure => figure.checkVisibility({visibilityProperty: true}))
      .map(figure => figure.src ?? figure.innerHTML).join();
    const sliders = explorer.querySelectorAll("input[type=range]");
    if (!sliders.length) dead.push(index + 1);
    for (const slider of sliders) {
      const [start, low, high] = [slider.value, +(slider.min || 0), +(slider.max || 100)];
      const pictures = new Set();
      for (const value of [low, (low + high) / 2, high, start]) {
        slider.value = value;
        slider.dispatchEvent(new Event("input", {bubbles: true}));
        slider.dispatchEvent(new Event("change", {bubbles: true}));
        await new Promise(resolve => setTimeout(resolve, 20));
        pictures.add(shown());
      }
      if (pictures.size < 2 || pictures.has("")) dead.push(index + 1);
    }
  }
  return dead;
}"""

# The theme lets the whole article scroll, and its boxes clip: either hides the end of a line.
TOO_WIDE = """async () => {
  await new Promise(resolve => requestAnimationFrame(() => requestAnimationFrame(resolve)));
  const boxes = "html, .bd-article-container, article, article div.admonition";
  return [...document.querySelectorAll(boxes)]
    .filter(box => box.scrollWidth > box.clientWidth + 1)
    .map(box => `${box.scrollWidth} px in ${box.clientWidth}, at "`
      + box.innerText.trim().slice(0, 40).replace(/\\s+/g, " ") + '"');
}"""

# A formula is cut off if it ends beyond the nearest box that hides or scrolls what is too wide.
CUT_OFF = """() => [...document.querySelectorAll("article mjx-math")].filter(formula => {
  if (formula.closest("table")) return false;  // which scrolls as a whole
  const end = formula.getBoundingClientRect().left + formula.scrollWidth;
  let box = formula;
  while (box.parentElement && getComputedStyle(box).overflowX === "visible")
    box = box.parentElement;
  return formula.checkVisibility() && end > box.getBoundingClientRect().right + 4;
}).map(formula => formula.parentElement.textContent.slice(0, 40))"""

TOO_TALL = """() => [...document.querySelectorAll(".ns-explorer, .ns-live")]
  .filter(figure => figure.offsetHeight > innerHeight).map(figure => figure.offsetHeight)"""

FORMULAS_IN_TAB_ORDER = """() => document.querySelectorAll("mjx-container[tabindex='0']").length"""

# The inside of a drawing or a formula is most of a page, and is not the site's own markup.
AXE_SCOPE = {"exclude": [["svg"], ["mjx-container"]]}
# Axe walks even what it excludes. So empty those, and keep their sizes.
HOLLOW = """() => {
  const boxes = document.querySelectorAll("article svg:not(button *), mjx-math, mjx-assistive-mml");
  const sizes = [...boxes].map(box => getComputedStyle(box))
    .map(({width, height}) => ({width, height}));
  boxes.forEach((box, i) => { Object.assign(box.style, sizes[i]); box.replaceChildren(); });
}"""
AXE_OPTIONS = {"resultTypes": ["violations"], "preload": False}


@functools.lru_cache(maxsize=128)
def _anchors(path):
    return set(re.findall(r'\s(?:id|name)="([^"]+)"', path.read_text(encoding="utf-8")))


def gzipped_size(site, name):
    """Bytes of a page and its own images; the scripts and fonts of all pages are not counted."""
    page = site / name
    images = re.findall(r'<img\b[^>]*\ssrc="([^"]+)"', page.read_text(encoding="utf-8"))
    sources = {unquote(image) for image in images if not urlsplit(image).scheme}
    files = [page, *(page.parent / source for source in sources)]
    return sum(len(gzip.compress(file.read_bytes(), 6)) for file in files if file.is_file())


class Inspector:
    """Loads pages of `site`, which is served at `url`. Requests for anything else are stopped."""

    def __init__(self, browser, site, url):
        self.site, self.url = site, url
        self.origin = urljoin(url, "/")
        self.events = []
        self.page = browser.new_page(viewport=DESKTOP)
        self.page.set_default_timeout(120_000)
        self.page.route(re.compile(f"^(?!{re.escape(self.origin)})"), self._stop)
        self.page.on("console", self._console)
        self.page.on("pageerror", lambda error: self.events.append(f"console error: {error}"))

    def open(self, name, unfold=True):
        self.page.goto(self.url + name)
        self.page.evaluate(TYPESET)
        self.page.add_style_tag(content="* { transition: none !important }")
        if unfold:
            self.page.evaluate(UNFOLD)

    def faults(self, name):
        """Every fault of one page, each a line that starts with its kind."""
        self.events.clear()
        self.page.set_viewport_size(PHONE)
        self.open(name)
        run = self.page.evaluate
        found = [f"sideways scrolling on a phone: {box}" for box in run(TOO_WIDE)]
        found += [f"taller than a phone: a figure of {height} px" for height in run(TOO_TALL)]
        if len(cut := run(CUT_OFF)) > 1:
            found.append(f"formulas cut off on a phone: {cut}")
        if stops := run(FORMULAS_IN_TAB_ORDER):
            found.append(f"formulas in the tab order: {stops}")
        found += [f"maths error: {error}" for error in run(MATHS_ERRORS)]
        prose = run(PROSE)
        for match in RAW_MARKUP.finditer(prose):
            found.append(f"raw LaTeX: {prose[max(match.start() - 30, 0) : match.end() + 30]!r}")
        found += [f"no alt text: a figure in section '{where}'" for where in run(UNDESCRIBED)]
        found += [f"dead slider: explorer {number}" for number in run(DEAD_SLIDERS)]
        links = run("[...document.querySelectorAll('a[href]')].map(a => a.href)")
        found += [f"broken link: {link}" for link in sorted(set(links)) if self._broken(link)]
        if (size := gzipped_size(self.site, name)) > MAX_GZIPPED_BYTES:
            found.append(f"too large: {size:,} bytes gzipped")
        return found + self.events

    def barriers(self):
        """What axe-core calls serious or critical on the page that is open, which it spoils."""
        self.page.evaluate(HOLLOW)
        report = Axe().run(self.page, context=AXE_SCOPE, options=AXE_OPTIONS)
        return [
            f"{rule['id']}: {node['html'][:120]} {node['failureSummary']}"
            for rule in report.response["violations"]
            if rule["impact"] in ("serious", "critical")
            for node in rule["nodes"]
        ]

    def _broken(self, link):
        if not link.startswith(self.origin):
            return False
        if not link.startswith(self.url):
            return True  # works only when the site is at the root of its host
        address, anchor = urldefrag(link)
        target = self.site / unquote(address.removeprefix(self.url).partition("?")[0])
        if target.is_dir():
            target /= "index.html"
        if not target.is_file():
            return True
        return bool(anchor) and target.suffix == ".html" and unquote(anchor) not in _anchors(target)

    def _stop(self, route):
        self.events.append(f"request to another host: {route.request.url}")
        route.abort()

    def _console(self, message):
        source = message.location.get("url", "")
        if message.type == "error" and not source.endswith("/favicon.ico"):
            self.events.append(f"console error: {message.text} ({source})")
