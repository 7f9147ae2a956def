"""The built site in headless Chromium, and a demonstration that each check can fail."""

import pytest
from playwright.sync_api import sync_playwright

from book._tools import BUILD, ROOT, browser, notebooks

pytestmark = pytest.mark.browser

SITE = BUILD / "html"
PAGES = [f"{name}.html" for name in notebooks.pages()]
CHAPTER = "book/papers/theberge-restricted.html"


@pytest.fixture(scope="module")
def chromium():
    with sync_playwright() as playwright:
        yield browser.launch(playwright)


@pytest.fixture(scope="module")
def host():
    assert (SITE / "index.html").exists(), "build the book first: make book"
    with browser.serve(SITE) as address:
        yield address


@pytest.fixture
def tab(chromium):
    with chromium.new_page(viewport=browser.PHONE) as page:
        yield page


@pytest.mark.parametrize("page", [*PAGES, "search.html"])
def test_a_page(page, tab, host):
    requests = browser.watch(tab, host)
    browser.visit(tab, host + page)
    assert browser.page_faults(tab) + browser.link_faults(SITE / page, SITE) + requests == []


def test_search_and_the_contents_menu(tab, host):
    requests = browser.watch(tab, host)
    browser.visit(tab, host + PAGES[0])
    assert browser.menu_faults(tab) + browser.search_faults(tab, host, "raking") + requests == []


def test_the_site_works_from_disk(tab):
    folder = f"{SITE.as_uri()}/"
    requests = browser.watch(tab, folder)
    browser.visit(tab, folder + CHAPTER)
    assert tab.locator(".frame-slider").count() and tab.locator("details.solution").count()
    assert browser.page_faults(tab) + browser.search_faults(tab, folder, "raking") + requests == []


def test_a_link_to_a_claim_opens_its_fold(tab, host):
    browser.visit(tab, host + CHAPTER)
    claim = tab.locator("details.minor .claim").first
    assert not claim.is_visible()
    browser.visit(tab, f"{host}{CHAPTER}#{claim.get_attribute('id')}")
    claim.wait_for(timeout=browser.PATIENCE)


def test_the_download_is_the_stored_notebook(tab, host):
    browser.visit(tab, host + CHAPTER)
    link = tab.locator("a.btn-download-source-button").first.evaluate("link => link.href")
    stored = (ROOT / CHAPTER).with_suffix(".ipynb")
    assert tab.request.get(link).body() == stored.read_bytes()


def test_each_check_can_fail(tab, host, monkeypatch):
    monkeypatch.setattr(browser, "PATIENCE", 1000)
    # Anything on this server but outside the site stands for another host.
    outside = f"{host.rstrip('/')}-elsewhere/logo.png"
    damage = (
        rf'<p class="math">\(\nosuchmacro\)</p><p class="math">\(x^\)</p><p>$raw_maths$</p>'
        f'<img src="{outside}" alt="Logo"><img src="absent.png"><p style="width: 900px">Wide</p>'
    )
    page = (SITE / CHAPTER).read_text(encoding="utf-8")
    page = page.replace("</article>", f"{damage}</article>").replace("oninput=", "data-oninput=")
    page = page.replace('class="fold solution"', 'open class="fold solution"')
    tab.route(host + CHAPTER, lambda route: route.fulfill(body=page, content_type="text/html"))
    requests = browser.watch(tab, host)
    browser.visit(tab, host + CHAPTER)

    found = browser.page_faults(tab) + requests
    tab.add_style_tag(content=".bd-docs-nav { display: none !important }")
    found += browser.menu_faults(tab) + browser.search_faults(tab, host, "zzyzx")
    for fault in (
        r"render: \nosuchmacro",
        "render: Missing superscript",
        "render: $raw_maths$",
        "outside request",
        "missing file",
        "alt text",
        "scrolls sideways",
        "solution is not folded",
        "slider does not follow",
        "menu does not open",
        "finds nothing",
    ):
        assert fault in "\n".join(found)


def test_broken_links_are_found(tmp_path):
    page = tmp_path / "page.html"
    links = ["#here", "page.html#here", "#gone", "gone.html", "/page.html"]
    page.write_text('<p id="here">' + "".join(f'<a href="{link}"></a>' for link in links))
    assert browser.link_faults(page, tmp_path) == [f"broken link: {link}" for link in links[2:]]
