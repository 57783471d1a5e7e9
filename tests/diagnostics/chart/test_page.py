import csv
import re
from io import BytesIO, StringIO
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from diagnostics.chart import files
from diagnostics.chart.address import chart_url
from diagnostics.chart.channels import Channel
from journal.audit import desk_event
from journal.times import format_instant
from tests.diagnostics.chart.support import DAY, HOUR, MINUTE, SECOND, contact, drop, ms, reading
from tests.diagnostics.support import START, blip, feed

TR, HR = Channel.state("contact", "TA TR"), Channel.state("contact", "=S1 HR")
RAIN = Channel.reading("", "rain")


@pytest.fixture
def logged(site):
    feed(
        site,
        contact(0, "TA TR", "up"),
        *drop(HOUR, 50, "TA TR"),
        *drop(2 * HOUR, 30 * SECOND, "TA TR"),
        reading(HOUR, 2.5),
        reading(3 * HOUR, 0),
        *blip(61, element="TA", code="flicker"),
        contact(0, "=S1 HR", "up", source="other"),
        *drop(HOUR + 820, MINUTE, "=S1 HR", source="other"),
    )
    return site


def url(site, channels=(TR, HR), cursors=(), part="", **more):
    address = chart_url(site, channels, (ms(0), ms(4 * HOUR)), [ms(at) for at in cursors])
    return address.replace("/?", f"/{part}?") + "".join(f"&{k}={v}" for k, v in more.items())


def plain(html):
    return " ".join(re.sub(r"<[^>]+>", " ", html).split())


def test_an_interval_between_two_loggers_shows_its_uncertainty(logged, client_as):
    client = client_as("viewer", logged)

    def readout(*cursors):
        return plain(client.get(url(logged, cursors=cursors, part="cursors/")).json()["readout"])

    assert readout(HOUR, HOUR + 50).endswith("A–B 50 ms")
    assert "820 ms (two clocks that are not known to agree)" in readout(HOUR, HOUR + 820)
    agreed = {"source": "other", "against": "logger", "ahead_s": 0, "uncertainty_s": 0.1}
    agreed |= {"at": format_instant(START), "reason": "x"}
    feed(logged, desk_event("clock.corrected", agreed, ms(DAY), "ana"))
    assert "820 ms ± 0.1 s" in readout(HOUR, HOUR + 820)


def test_the_cursors_read_each_channel_and_what_lies_between_them(logged, client_as):
    address = url(logged, [TR, HR, RAIN], (HOUR, 2 * HOUR + SECOND), "cursors/")
    table = plain(client_as("viewer", logged).get(address).json()["table"])
    assert "TA TR down down 3 changes · down 1.05 s · up 59 min 59.95 s" in table
    assert re.search(r"=S1 HR up not observed 2 changes .*\(not all of it was observed\)", table)
    assert "Site: rain 2.5 mm/h 2.5 mm/h" in table


def test_the_data_holds_every_change_reading_fault_and_gap(logged, client_as, monkeypatch):
    client, channels = client_as("maintainer", logged), [TR, HR, RAIN, Channel.faults("TA")]
    content = client.get(url(logged, channels, format="csv")).content.decode("utf-8-sig")
    rows = [",".join(row)[11:] for row in csv.reader(StringIO(content))][1:]
    assert rows[2:8] == [
        "10:00:00.000+01:00,TA TR,contact,down,,0.05,logger,",
        "10:00:00.000+01:00,,rain,2.5,mm/h,,,",
        "10:00:00.050+01:00,TA TR,contact,up,,3599.95,logger,",
        "10:00:00.820+01:00,'=S1 HR,contact,down,,60.0,other,",
        "10:01:00.000+01:00,TA,fault,flicker,,60.0,logger,fault",
        "10:01:00.820+01:00,'=S1 HR,contact,up,,,other,",
    ]
    assert rows[8].startswith("10:01:00.821+01:00,'=S1 HR") and rows[8].endswith("not observed")
    book = BytesIO(client.get(url(logged, channels, format="xlsx")).content)
    sheet = CalamineWorkbook.from_filelike(book).get_sheet_by_index(0).to_python()
    assert len(sheet) == len(rows) + 1
    assert client_as("viewer", logged).get(url(logged, format="csv")).status_code == 403
    monkeypatch.setattr(files, "MOST_ROWS", 3)
    assert "choose a shorter period" in client.get(url(logged, format="csv")).text


def test_channels_are_added_by_part_of_a_name_moved_and_removed(logged, client_as):
    client = client_as("viewer", logged)

    def after(channels, **edit):
        return parse_qs(urlsplit(client.get(url(logged, channels, **edit)).url).query)["channel"]

    assert after([TR], add="hr") == [TR.key, HR.key]
    assert after([TR], add="rain") == [TR.key, RAIN.key]
    assert after([TR, RAIN], **{"raise": RAIN.key}) == [RAIN.key, TR.key]
    assert after([TR, RAIN], remove=TR.key) == [RAIN.key]
    assert "are recorded for “nope”" in client.get(url(logged, add="nope"), follow=True).text


@pytest.mark.parametrize(
    ("mistake", "said"),
    [
        ("from=soon", "is not a time"),
        ("from=2020-01-01&to=2024-01-01", "two years at most"),
        ("channel=x", "names no channel"),
        ("channel=state:%00:x", "names no channel"),
        ("a=never", "is not a time"),
    ],
)
def test_a_mistake_in_the_address_is_named_and_gives_no_file(logged, client_as, mistake, said):
    answer = client_as("viewer", logged).get(f"/admin/sites/lipa/chart/?format=svg&{mistake}")
    assert said in answer.text
    assert TR.key in answer.context["settings"]["channels"]


def test_a_maintainer_finds_the_drop_in_a_year_measures_it_and_takes_it_away(
    transactional_db, logged, live_server, page, client_as
):
    cookie = client_as("maintainer", logged).cookies["sessionid"]
    page.context.add_cookies([{"name": cookie.key, "value": cookie.value, "url": live_server.url}])
    page.goto(live_server.url + chart_url(logged, [TR, HR], (ms(-99 * DAY), ms(266 * DAY))))
    interval, chart = page.locator("#interval"), page.locator("#chart[aria-busy=false]")
    page.locator("[data-brief]").click()
    expect(interval).to_have_text("50 ms")
    expect(page.locator("[name=from]")).to_have_value("2024-03-04 09:59:59.525")

    for key in ("b", ".", "-"):
        page.keyboard.press(key)
    expect(interval).to_have_text("820 ms")
    expect(page.locator("#readout")).to_contain_text("not known to agree")

    # Dragged to near the end of the drop, in its lane, B snaps to it.
    chart.wait_for()
    a, b = (page.locator(f"[data-cursor='{n}']").bounding_box() for n in (0, 1))
    y = page.locator("#picture .lane").first.bounding_box()["y"] + 20
    page.mouse.move(b["x"] + 6, y)
    page.mouse.down()
    page.mouse.move(a["x"] + 9 + (b["x"] - a["x"]) * 50 / 820, y, steps=3)
    page.mouse.up()
    expect(interval).to_have_text("50 ms")

    page.goto(page.url)
    expect(interval).to_have_text("50 ms")
    chart.wait_for()
    page.get_by_text("Save", exact=True).click()
    with page.expect_download() as saved:
        page.get_by_text("Picture (PNG)").click()
    assert saved.value.path().read_bytes()[1:4] == b"PNG"
