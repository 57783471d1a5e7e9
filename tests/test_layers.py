"""Holds templates, tags, URL names and static files to the order that imports must keep."""

import re
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
CONTRACTS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"][
    "contracts"
]
LEVELS = {
    package: level
    for level, layer in enumerate(reversed(CONTRACTS[0]["layers"]))
    for package in layer.split(" | ")
}


def folder(package):
    return ROOT / package if (ROOT / package).is_dir() else ROOT / "platform" / package


def uses_of(package):
    """Patterns that match where a file uses something that the package offers."""
    own = folder(package)
    for kind in ("templates", "static"):
        for root in own.rglob(kind):
            # Django's admin site has a template of each such name, for any page to extend.
            names = (path.relative_to(root).as_posix() for path in root.rglob("*.*"))
            yield from (re.escape(name) for name in names if not name.startswith("admin/"))
    for tags in own.rglob("templatetags/[a-z]*.py"):
        yield rf"{{% load [^%]*\b{tags.stem}\b"
    for urls in own.rglob("urls.py"):
        for namespace in re.findall(r'app_name = "(\w+)"', urls.read_text()):
            yield rf"[\"']{namespace}:\w"


def uses_from_above(package, text):
    others = [each for each in LEVELS if each != package and LEVELS[each] >= LEVELS[package]]
    patterns = [pattern for other in others for pattern in uses_of(other)]
    return re.findall("|".join(patterns), text) if patterns else []


@pytest.mark.parametrize("package", LEVELS)
def test_a_package_uses_nothing_of_a_higher_one(package):
    kinds = (".py", ".html", ".svg", ".js", ".css")
    texts = (path.read_text() for path in folder(package).rglob("*") if path.suffix in kinds)
    assert uses_from_above(package, "\n".join(texts)) == []


@pytest.mark.parametrize(
    "use",
    [
        "{% url 'desk:search' %}",
        'reverse("reports:list")',
        "{% load i18n trends %}",
        "{% static 'desk/home.css' %}",
        '{% include "diagnostics/parts/plot.html" %}',
    ],
)
def test_each_kind_of_use_is_noticed(use):
    assert uses_from_above("signalbox", use)
    assert not uses_from_above("lineside", use)


# The chain's own work: appending, verifying, backups and exports of it. All else reads the history.
MAY_TOUCH_THE_CHAIN = (
    "platform/journal/",
    "platform/history/",
    "platform/exports/extract.py",
    "platform/lineside/management/commands/backup.py",
    "platform/lineside/operations/archive.py",
    "platform/lineside/operations/backup/",
    "platform/lineside/operations/database.py",
    # Its check of recorded inputs is part of verifying.
    "platform/signalbox/runtime/recovery.py",
)
TOUCHES_THE_CHAIN = re.compile(
    r"\bjournal_event\b|from journal\.models import (\([^)]*|.*)\bEvent\b"
    r"|stream\.(read_all|records|own_events)\b|from journal\.stream import .*(read_all|records)"
)


def test_only_the_chain_s_own_work_touches_the_event_table():
    touching = [
        name
        for package in LEVELS
        for path in folder(package).rglob("*.py")
        if TOUCHES_THE_CHAIN.search(path.read_text())
        for name in [path.relative_to(ROOT).as_posix()]
    ]
    assert "platform/exports/extract.py" in touching
    assert [name for name in touching if not name.startswith(MAY_TOUCH_THE_CHAIN)] == []
