"""The manual stays short, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def links(text):
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", text) if "://" not in link]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for link in links(prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_owners_pages_come_to_5000_words_at_most():
    manual = PAGES[0].read_text().partition("\n## Manual\n")[2]
    rows = "\n".join(line for line in manual.splitlines() if line.startswith("|"))
    pages = [PAGES[0], *(ROOT / link for link in links(rows))]
    assert len(pages) > 3
    assert sum(len(page.read_text().split()) for page in pages) <= 5000


def test_every_page_is_listed():
    listed = {
        (index.parent / link.partition("#")[0]).resolve()
        for index in (ROOT / "README.md", ROOT / "docs" / "README.md")
        for link in links(index.read_text())
    }
    assert {page.resolve() for page in PAGES[1:]} <= listed
