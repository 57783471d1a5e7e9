from datetime import timedelta

from playwright.sync_api import expect

from diagnostics.maintenance.assets.register import save_asset
from diagnostics.maintenance.events import AssetData
from diagnostics.maintenance.models import Asset
from diagnostics.maintenance.work.restrictions import impose
from journal import times
from reports.models import Report
from reports.schedule import issue_due
from tests.support.events import derive
from tests.support.runs import run_scenario


def test_from_a_night_alarm_to_a_signed_record_in_seven_taps(
    live_server, page, site, fault, maintainer
):
    run_scenario(site, "lipa", "1 wait", times.now() - timedelta(hours=2))
    fault("1", times.now() - timedelta(hours=1))
    save_asset(site, "1", AssetData(part="Point machine", serial="A1"), actor="ana")
    page.set_viewport_size({"width": 390, "height": 844})
    cookie = {"name": "sessionid", "value": maintainer.cookies["sessionid"].value}
    page.context.add_cookies([cookie | {"url": live_server.url}])
    page.goto(f"{live_server.url}/admin/")

    page.get_by_role("link", name="Point 1: End position not detected").click()
    page.get_by_role("link", name="Fault record").click()
    for choice in ("Point machine", "Wear", "Replaced"):
        page.get_by_role("radio", name=choice, exact=True).click()
    page.get_by_label("Serial number of the new part").click()
    page.keyboard.type("B2")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.get_by_role("button", name="Sign the record").click()

    expect(page.get_by_role("heading", name="Fault record 1")).to_be_visible()
    assert Asset.standing(is_open=True).get().facts.serial == "B2"
    issue_due(site, times.now() + timedelta(days=1, hours=1))
    report = Report.objects.get(kind="day", first_day=times.now().astimezone(site.zone).date())
    assert "Point machine: Wear → Replaced" in maintainer.get(report.get_absolute_url()).text

    impose(site, "2", "clamped", actor="ana")
    derive(site)
    # This server cannot stream, and the diagram is drawn without.
    page.add_init_script("EventSource = class extends EventTarget { close() {} }")
    page.goto(f"{live_server.url}/admin/sites/lipa/panel/")
    expect(page.locator(".diagram [data-restricted]")).to_have_attribute("data-element", "2")
    expect(page.locator("#restrictions")).to_have_text("2: Clamped")
