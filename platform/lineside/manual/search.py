"""Finds the sections of the manual that hold every word of a query."""

from functools import cache
from typing import NamedTuple

from lineside.manual.pages import Page, Section, chapters
from presentation.folding import fold, search_terms

_WORDS_BEFORE = 8
_WORDS_SHOWN = 32


class Hit(NamedTuple):
    """`excerpt` has the words around the first match, each with whether to mark it."""

    page: Page
    section: Section
    excerpt: list[tuple[str, bool]]


def find(query: str) -> list[Hit]:
    """Matches in headings come first, and the rest in the order of the index."""
    wanted = search_terms(query)
    if not wanted:
        return []
    found = [entry for entry in _entries() if all(each in entry.words for each in wanted)]
    found.sort(key=lambda entry: -sum(each in entry.heading for each in wanted))
    return [Hit(each.page, each.section, _excerpt(each.section.text, wanted)) for each in found]


class _Entry(NamedTuple):
    page: Page
    section: Section
    heading: str
    words: str


@cache
def _entries() -> list[_Entry]:
    return [
        _Entry(
            page, section, _folded(section.heading), _folded(f"{section.heading} {section.text}")
        )
        for chapter in chapters()
        for page in chapter.pages
        for section in page.sections
    ]


def _folded(text: str) -> str:
    return f" {fold(text)} "


def _excerpt(text: str, wanted: list[str]) -> list[tuple[str, bool]]:
    # A name such as throw_timeout is one word of the text; a quoted phrase is several.
    parts = [*wanted, *(f" {word} " for each in wanted for word in each.split())]
    words = [(word, any(each in _folded(word) for each in parts)) for word in text.split()]
    whole = (n for n, (word, _) in enumerate(words) if any(e in _folded(word) for e in wanted))
    marked = (n for n, (_, is_marked) in enumerate(words) if is_marked)
    start = max(0, next(whole, next(marked, 0)) - _WORDS_BEFORE)
    end = start + _WORDS_SHOWN
    gap = [("…", False)]
    return (gap if start else []) + words[start:end] + (gap if end < len(words) else [])
