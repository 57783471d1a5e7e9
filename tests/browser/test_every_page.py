"""The rules for every page and form. The pages come from the URL configuration."""

import re
from importlib.resources import files
from traceback import extract_tb
from urllib.parse import parse_qs, urlencode, urlsplit

import pytest
from django.test import Client
from playwright.sync_api import Error, expect

from tests.lineside.desk.furnished import furnish

AXE = files("axe_playwright_python").joinpath("axe.min.js")
FIELDS = (
    ":is(input:not([type=hidden], [type=radio]), textarea, select):not([data-submit], :disabled)"
)
BUTTONS = "button:not([type=button]):enabled:visible"
# A form without a button, or in a dialog, is worked by a script and has tests of its own.
FORMS = "main form:not([data-no-draft], dialog *):has(button:not([type=button]))"
ENTERED = f"""form => [...form.querySelectorAll("{FIELDS}")]
    .filter((field) => field.type !== "password")
    .map((field) => field.type === "checkbox" ? field.checked : field.value)"""


MOST_USED = {
    *("desk:home", "desk:search", "diagnostics:alarms", "diagnostics:alarm", "diagnostics:windows"),
    *("export:events", "ingest:upload", "reports:availability"),
}
ALL = pytest.param("all", marks=[pytest.mark.long, pytest.mark.timeout(3_600)])


@pytest.fixture(params=["most used", ALL])
def pages(request, page, live_server, tmp_path):
    """The HTML of each page by its address. An administrator of all sites is logged in."""
    furnished = furnish(tmp_path)
    furnished.owner.grants.create(role="administrator", site=None)
    client = Client()
    client.force_login(furnished.owner, backend="django.contrib.auth.backends.ModelBackend")
    session = {"name": "sessionid", "value": client.session.session_key, "url": live_server.url}
    page.context.add_cookies([session])
    page.set_default_timeout(20_000)
    # This server cannot send an endless stream.
    page.add_init_script("EventSource = class extends EventTarget { close() {} }")
    query = urlencode({name: furnished.query[name] for name in ("site", "name", "element")})
    found = {}
    for address in furnished.addresses:
        is_wanted = request.param == "all" or address.name in MOST_USED
        if address.name.startswith("api:") or not is_wanted:
            continue
        # With an element named, a page is visited again only if it then has other fields.
        for path in (address.path, f"{address.path}?{query}"):
            answer = client.get(path)
            if answer.status_code != 200 or answer.streaming or b"<main" not in answer.content:
                continue
            typed_into = re.findall(r'<(?:input type="text"|textarea) name="(\w+)"', answer.text)
            key = address.path, frozenset(typed_into)
            found.setdefault(key, (live_server.url + path, answer.text))
    assert len(found) >= (60 if request.param == "all" else len(MOST_USED))
    yield dict(found.values())
    page.goto("about:blank")


def test_axe_finds_nothing_serious(page, pages, live_server):
    page.add_init_script(AXE.read_text())
    found = []

    def check(url):
        page.goto(url)
        for rule in page.evaluate("axe.run({ resultTypes: ['violations'] })")["violations"]:
            if rule["impact"] in ("serious", "critical"):
                found.append((url, rule["id"], [node["html"][:150] for node in rule["nodes"][:3]]))

    for url in pages:
        check(url)
    page.emulate_media(color_scheme="dark")
    for path in ("", "alarms/", "search/"):
        check(f"{live_server.url}/admin/{path}")
    page.context.clear_cookies()
    check(f"{live_server.url}/admin/login/")
    assert not found, "\n".join(map(str, found))


def test_every_form_keeps_the_rules(page, pages, tmp_path):
    file = tmp_path / "chosen.csv"
    file.write_text("time,element\n")
    tried, broken = 0, []
    for url in (url for url, html in pages.items() if "<form" in html.partition("<main")[2]):
        page.goto(url)
        for index in range(page.locator(FORMS).count()):
            form = page.locator(FORMS).nth(index)
            unfold(page)
            if not form.locator(BUTTONS).count():
                continue
            tried += 1
            try:
                try_the_rules(page, form, file)
            except (AssertionError, Error) as error:
                steps = [frame.name for frame in extract_tb(error.__traceback__)[2:3]]
                broken.append(f"{url}, form {index + 1}, {steps}: {str(error)[:300]}")
                break
    assert not broken, "\n".join(broken)
    assert tried > len(pages) / 2


def try_the_rules(page, form, file):
    fill(form, file)
    enter_presses_no_wrong_button(page, form)
    entered = form.evaluate(ENTERED)
    a_refresh_loses_nothing(page, form, entered)
    if form.get_attribute("method") == "post":
        a_double_click_sends_once(page, form)
        an_expired_login_loses_nothing(page, form, entered)


def unfold(page):
    """Shows every field, and lets a form be sent whatever it holds."""
    page.evaluate("""() => {
        for (const each of document.querySelectorAll("main details:not(.menu)")) each.open = true;
        for (const form of document.forms) form.noValidate = true;
    }""")


def fill(form, file):
    form.evaluate(f"""form => {{
        for (const field of form.querySelectorAll("{FIELDS}")) {{
            if (field.type === "file" || !field.name || !field.checkVisibility()) continue;
            if (field.type === "checkbox") field.checked = !field.checked;
            else if (field.options) field.selectedIndex = field.length - 1;
            else field.value = "7";
            field.dispatchEvent(new Event("input", {{ bubbles: true }}));
        }}
    }}""")
    for field in form.locator("[type=file]").all():
        field.set_input_files(file)
        # Reading queues behind the writing, so the file is kept once this returns.
        field.evaluate(
            "import('/static/presentation/chosen_files.mjs').then((m) => m.keptFiles(0))"
        )


def enter_presses_no_wrong_button(page, form):
    """Of several buttons, it must press none that is dangerous or belongs to another row."""
    form.evaluate("""form => form.addEventListener("submit", (event) => {
        event.preventDefault();
        event.stopPropagation();
        const [button, field] = [event.submitter, document.activeElement];
        const row = button.closest("tr");
        const isOnly = form.querySelectorAll("button:not([type=button])").length === 1;
        const isWrong = row ? !row.contains(field) : button.matches(".danger") && !isOnly;
        if (isWrong) window.wrong = button.outerHTML;
    })""")
    for kind in ("[type=checkbox]", ":not([type]), [type=text]"):
        fields = form.locator(f"input:is({kind}):enabled:visible")
        if fields.count():
            fields.last.press("Enter")
    assert page.evaluate("window.wrong") is None


def shows(page, form, entered):
    unfold(page)
    page.wait_for_function(
        f"([form, entered]) => JSON.stringify(({ENTERED})(form)) === JSON.stringify(entered)",
        arg=[form.element_handle(), entered],
    )


def a_refresh_loses_nothing(page, form, entered):
    typed_into = form.locator(f"{FIELDS}[name]:visible").first
    if has_field := typed_into.count():
        typed_into.focus()
    page.reload()
    shows(page, form, entered)
    if has_field:
        expect(typed_into).to_be_focused(timeout=5000)


def a_double_click_sends_once(page, form):
    page.evaluate("""() => {
        window.sent = 0;
        addEventListener("submit", (event) => {
            window.sent += !event.defaultPrevented;
            event.preventDefault();
        });
    }""")
    form.locator(BUTTONS).last.dblclick(force=True)
    assert page.evaluate("window.sent") == 1


def an_expired_login_loses_nothing(page, form, entered):
    url, cookies = page.url, page.context.cookies()
    # A new load, without the listener that held the double click back.
    page.reload()
    shows(page, form, entered)
    page.context.clear_cookies(name="sessionid")
    try:
        form.locator(BUTTONS).last.click(force=True)
        expect(page.get_by_text("Your login had ended")).to_be_visible(timeout=20_000)
    finally:
        page.context.add_cookies(cookies)
    [back] = parse_qs(urlsplit(page.url).query)["next"]
    assert url.endswith(back)
    page.goto(url)
    shows(page, form, entered)
