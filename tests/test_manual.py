"""The README and docs/ against each other and against the product."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
from django.core.management import get_commands

from tests.formats.interface import variables
from tests.support.commands import command_parsers, options_of

ROOT = Path(__file__).parents[1]
PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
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


def test_the_index_lists_every_page_by_its_title():
    index = ROOT / "docs/README.md"
    listed = re.findall(r"^- \[(.+)\]\((.+)\)$", PAGES[index], re.MULTILINE)
    assert {index.parent / file: f"# {title}" for title, file in listed} == {
        page: text.partition("\n")[0] for page, text in PAGES.items() if page.name != "README.md"
    }


def test_the_architecture_names_every_package_from_the_highest_down():
    text = PAGES[ROOT / "docs/architecture.md"]
    rows = dict(re.findall(r"^\| `([\w/]+)/` \|(.+)", text, re.MULTILINE))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]
    assert set(rows) == set(project["hatch"]["build"]["targets"]["wheel"]["packages"])
    layers = project["importlinter"]["contracts"][0]["layers"]
    assert [Path(folder).name for folder in rows] == " | ".join(layers).split(" | ")
    parts = {path.parent.name for path in ROOT.glob("interlocking/*/__init__.py")}
    assert parts <= set(re.findall(r"`(\w+)`", rows["interlocking"]))


def test_the_glossary_has_the_words_of_the_catalogues():
    rows = re.findall(r"^\| (.+?) \| (.+?) \| (.+?) \|", PAGES[ROOT / "docs/glossary.md"], re.M)
    terms = [row for row in rows if row[0] != "English"]
    assert len(terms) > 20
    for column, language in ((1, "sr_Latn"), (2, "hr")):
        catalogue = ROOT / f"platform/lineside/locale/{language}/LC_MESSAGES/django.po"
        text = catalogue.read_text(encoding="utf-8").lower()
        words = [word for term in terms for word in re.split("[,;] ", term[column].lower())]
        assert [word for word in words if word not in text] == []


def test_every_picture_is_shown():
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
    table = re.findall(
        r"`((?:LINESIDE|DATABASE|REDIS|XDG)_[A-Z_0-9]+)`",
        PAGES[ROOT / "docs/administrators/operations.md"],
    )
    assert set(table) == variables()
