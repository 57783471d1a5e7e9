"""The README and docs/ against each other and against the product."""

import re
import shlex
from pathlib import Path

import pytest
from django.core.management import get_commands

from tests.formats.interface import variables
from tests.support.commands import command_parsers, options_of

ROOT = Path(__file__).parents[1]
PAGES = {
    path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}
CODE_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def prose(page):
    return CODE_BLOCK.sub("", PAGES[page])


def links(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        file, _, anchor = target.partition("#")
        yield (page.parent / file).resolve() if file else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def printed_commands():
    for text in PAGES.values():
        for language, block in CODE_BLOCK.findall(text):
            if language in ("sh", "console"):
                found = r"(?:^|\$ |\$\(|/bin/|=\S+ )lineside ([^#>|)\n]+)"
                yield from re.findall(found, block.replace("\\\n", " "), re.MULTILINE)


@pytest.fixture(scope="module")
def parsers():
    return command_parsers()


def test_links_and_anchors_resolve():
    broken = [
        f"{page.name}: {file.name}#{anchor}"
        for page in PAGES
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page_and_every_picture_is_shown():
    from_readme = {file for file, _ in links(ROOT / "README.md")}
    assert set(ROOT.glob("docs/*.md")) - from_readme == set()
    linked = {file for page in PAGES for file, _ in links(page)}
    assert set(ROOT.glob("docs/images/*")) - linked == set()


def test_the_source_files_that_it_names_exist():
    folders = "benchmarks|diagnostics|docker|interlocking|platform|reports|tests|tools"
    named = {
        path
        for text in PAGES.values()
        for path in re.findall(rf"`((?:{folders})/[a-z0-9_./-]*)`", text)
    }
    assert "tests/formats/1/" in named
    assert sorted(path for path in named if not (ROOT / path).exists()) == []


def test_the_commands_that_it_prints_are_understood(parsers):
    commands = [shlex.split(command) for command in printed_commands()]
    assert len(commands) > 30
    for name, *arguments in commands:
        if name in parsers:
            parsers[name].parse_args(arguments)
        else:
            assert name in get_commands()


def test_every_command_is_listed_as_public_and_its_options_are_explained(parsers):
    listed = PAGES[ROOT / "docs/public-interface.md"]
    assert [name for name in parsers if f"`{name.split()[0]}" not in listed] == []
    manual = "".join(PAGES.values())
    # The figures of `design` are left to its --help, and `export` takes the search's filters.
    explained = [each for name, each in parsers.items() if name not in ("design", "export")]
    options = {option for parser in explained for option in options_of(parser)}
    assert sorted(each for each in options if not re.search(rf"{each}(?![\w-])", manual)) == []


def test_the_table_of_settings_is_whole():
    table = re.findall(r"`([A-Z]+_[A-Z_]+)`", PAGES[ROOT / "docs/operations.md"])
    assert set(table) == variables()
