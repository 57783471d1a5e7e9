"""How the suite is shared among pytest-xdist's workers."""

import pytest

# Begun first, longest first, so that no worker is left to finish one of them alone.
_LONG = (
    "served",
    "tests/browser/test_every_page.py",
    "tests/interlocking/checking/explorer/test_knockouts.py",
    "tests/lineside/api/test_served.py",
    "tests/lineside/desk/test_every_url.py",
    "tests/lineside/operations/test_backup.py",
    "tests/exports/test_pages.py",
)


def _group(item):
    """A file stays on one worker, and so do all the tests that share one running installation."""
    return "served" if "shared_installation" in item.fixturenames else item.nodeid.split("::")[0]


def _rank(group):
    return next((n for n, start in enumerate(_LONG) if group.startswith(start)), len(_LONG))


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(config, items):
    if not hasattr(config, "workerinput"):
        return (yield)
    groups = {item: _group(item) for item in items}
    for item in items:
        item.add_marker(pytest.mark.xdist_group(groups[item]))
    yield
    items.sort(key=lambda item: _rank(groups[item]))
    return None
