import pytest

from tests.signalbox.editor.desk import Editor


@pytest.fixture
def editor(page, live_server, site, client_as):
    """The editor of `site`, not yet opened, with its administrator logged in."""
    key = client_as("administrator", site).session.session_key
    page.context.add_cookies([{"name": "sessionid", "value": key, "url": live_server.url}])
    page.set_default_timeout(20_000)
    yield Editor(page, f"{live_server.url}/admin/sites/{site.code}/editor/")
    page.goto("about:blank")
