from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.browser.railway import PASSWORD
from tests.support.installation import Installation


@pytest.fixture(scope="package")
def shared_installation():
    root = str(Path(__file__).parents[2])
    with Installation() as installation:
        installation.python(
            f"import sys; sys.path.append({root!r})\n"
            "from tests.browser.railway import prepare; prepare()"
        )
        yield installation


@pytest.fixture(scope="package")
def server(shared_installation):
    with shared_installation.running("up") as running:
        yield running
        assert "Traceback" not in running.log.read_text()


@pytest.fixture(scope="package")
def sessions():
    """Each role's cookies. Hashing a password is slow on purpose, so each logs in once."""
    return {}


@pytest.fixture
def visit(server, sessions, page):
    """`visit("viewer", "alarms/")` gives the page. A request to another host fails the test."""
    hosts = set()
    page.context.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))

    def go(role, path, origin=server.url):
        page.context.clear_cookies()
        if role not in sessions:
            page.goto(f"{server.url}/admin/login/")
            page.fill("#id_username", role)
            page.fill("#id_password", PASSWORD)
            page.get_by_role("button", name="Log in").click()
            page.wait_for_url(lambda url: "login" not in url)
            sessions[role] = page.context.cookies()
        page.context.add_cookies(sessions[role])
        page.goto(f"{origin}/admin/{path}")
        return page

    yield go
    assert hosts <= {"127.0.0.1", None}
