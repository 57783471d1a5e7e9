"""Reads the manual's Markdown files and turns them into HTML."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from markdown_it import MarkdownIt
from markdown_it.token import Token

# The wheel holds a copy of docs/ inside this package. A checkout has it at the top.
_INSTALLED = Path(__file__).with_name("docs")
FOLDER = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[3] / "docs"

_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")
_MARKDOWN.add_render_rule("table_open", lambda *_: '<div class="scroll" tabindex="0"><table>')
_MARKDOWN.add_render_rule("table_close", lambda *_: "</table></div>")


class Section(NamedTuple):
    """A heading and the plain text under it. A page's first section has its title and no anchor."""

    heading: str
    anchor: str
    level: int
    text: str


@dataclass(frozen=True)
class Page:
    """One Markdown file. `address` is its path without `.md`, and is empty for the index."""

    address: str
    html: str
    sections: Sequence[Section]

    @property
    def title(self) -> str:
        return self.sections[0].heading


class Chapter(NamedTuple):
    heading: str
    pages: list[Page]


@cache
def files() -> dict[str, Path]:
    """Every file by its address. A request is looked up here, never joined to a path."""
    found = (path for path in sorted(FOLDER.rglob("*")) if path.is_file())
    return {_address(path.relative_to(FOLDER).as_posix()): path for path in found}


@cache
def pages() -> dict[str, Page]:
    return {
        address: read_page(address, path.read_text(encoding="utf-8"))
        for address, path in files().items()
        if path.suffix == ".md"
    }


@cache
def chapters() -> list[Chapter]:
    """The headings of the index, each with the pages that it lists."""
    found = []
    for part in files()[""].read_text(encoding="utf-8").split("\n## ")[1:]:
        listed = re.findall(r"^- \[[^]]+\]\((.+?)\.md\)", part, re.MULTILINE)
        found.append(Chapter(part.partition("\n")[0], [pages()[each] for each in listed]))
    return found


def read_page(address: str, source: str) -> Page:
    tokens = _MARKDOWN.parse(source)
    for token in tokens:
        for link in token.children or ():
            if link.type == "link_open":
                link.attrSet("href", _link(str(link.attrGet("href"))))

    starts = [index for index, token in enumerate(tokens) if token.type == "heading_open"]
    sections = []
    uses: Counter[str] = Counter()
    for start, end in zip(starts, [*starts[1:], len(tokens)], strict=True):
        heading = _plain(tokens[start + 1])
        # Anchors are made as on GitHub, so that one link works in both places.
        slug = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
        anchor = f"{slug}-{uses[slug]}" if uses[slug] else slug
        uses[slug] += 1
        tokens[start].attrSet("id", anchor)
        text = " ".join(" ".join(map(_plain, tokens[start + 2 : end])).split())
        sections.append(Section(heading, anchor if start else "", int(tokens[start].tag[1]), text))
    return Page(address, _MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {}), sections)


def _address(path: str) -> str:
    return path.removesuffix("README.md").removesuffix(".md")


def _link(target: str) -> str:
    parts = urlsplit(target)
    if parts.scheme or not parts.path:
        return target
    return parts._replace(path=_address(parts.path) or "./").geturl()


def _plain(token: Token) -> str:
    if token.children is not None:
        return "".join(map(_plain, token.children))
    return " " if token.type.endswith("break") else token.content
