import html
import io
import re

import openpyxl
import pytest

from diagnostics.alarms.actions import acknowledge
from diagnostics.models import Alarm
from history.deriving import rebuild
from reports.targets import targets
from tests.reports.support import MARKUP, at, deliver, seen
from tests.support.events import event

PAGE = "/admin/sites/lipa/availability/"
DAY = f"{PAGE}?from=2026-03-02&to=2026-03-02"


def section(page, name):
    return re.search(rf'id="{name}">.*?</section>', page, re.DOTALL)[0]


def link_of(text, within):
    return html.unescape(re.search(rf'<a href="([^"]+)">{text}', within)[1])


def test_a_figure_leads_to_its_outages_and_those_to_their_events(report, client_as):
    client = client_as("viewer", report.site)
    url, anchor = link_of("35 min", section(client.get(DAY).text, "elements")).split("#")
    outages = section(client.get(url).text, anchor)
    assert outages.count("<tr>") == 3
    assert "2026-03-02 08:30:00" in outages
    assert "Скретница ђ" in client.get(link_of("[^<]*Скретница", outages)).text


def test_every_link_of_the_page_leads_somewhere(report, client_as):
    client = client_as("viewer", report.site)
    page = client.get(DAY).text
    links = set(map(html.unescape, re.findall(r'href="(/admin/[^"]+)"', page.split("<main")[1])))
    anchors = {link.partition("#")[2] for link in links} - {""}
    assert anchors == {"outages", "faults", "windows", "unobserved"}
    assert all(f'id="{anchor}"' in page for anchor in anchors)
    one_of_each = {re.sub(r"=[^&]*|\d+|#.*", "", link): link for link in sorted(links)}
    pages = [client.get(link, follow=True) for link in one_of_each.values()]
    assert {(page.status_code, "login" in page.request["PATH_INFO"]) for page in pages} == {
        (200, False)
    }


def test_markup_in_a_name_stays_text(report, client_as):
    page = client_as("viewer").get(DAY).text
    assert html.escape(MARKUP) in page
    assert "<b>#panic" not in page


def test_figures_by_kind_and_station_and_for_part_of_a_day(report, site, client_as):
    listed = [
        {"name": "Čačak 1", "kind": "point", "station": "Čačak"},
        {"name": "X", "kind": "crossing", "station": "Lipa"},
    ]
    deliver(site, [event("layout.loaded", None, at("00:00"), data={"elements": listed})])
    client = client_as("viewer")
    assert "97.46" in section(client.get(DAY).text, "station")

    def down_s(query):
        return client.get(f"{DAY}&format=json&{query}").json()["total"]["down_s"]

    assert [down_s(each) for each in ("kind=point", "kind=-", "station=Lipa")] == [2100, 900, 300]
    assert down_s("from=2.3.2026. 08:20&to=2.3.2026. 09:05") == 900


def test_the_time_to_acknowledge(report, site, clock, client_as):
    acknowledge(site, Alarm.objects.filter(element="Čačak 1"), actor="ana")
    clock("2026-03-03 01:00")
    assert "16 h 10 min" in section(client_as("viewer").get(DAY).text, "elements")


def test_the_workbook_has_the_evidence_too(report, client_as):
    book = openpyxl.load_workbook(io.BytesIO(client_as("viewer").get(f"{DAY}&format=xlsx").content))
    assert [row[3] for row in book["Outages, longest first"].values][1:] == [1800, 600, 300]
    assert book["Maintenance windows"]["D2"].value == "oiling"


def test_an_old_log_opens_on_its_own_last_days_and_an_empty_site_opens_too(site, client_as):
    client = client_as("viewer")
    assert "Nothing was observed" in client.get(PAGE).text
    deliver(site, seen("1", "2021-12-01 08:00", "2021-12-31 08:00"))
    assert 'name="from" value="2021-12-02"' in client.get(PAGE).text


@pytest.mark.parametrize(
    "query",
    ["from=soon", "from=2026-03-03&to=2026-03-01", "to=today", "element=%00", "element=absent"],
)
def test_bad_input_is_explained(site, client_as, query):
    response = client_as("viewer").get(f"{PAGE}?{query}")
    assert (response.status_code, 'role="alert"' in response.text) == (400, True)


def test_only_an_administrator_sets_targets_and_they_survive_a_rebuild(report, site, client_as):
    def post(role, percent, kind=""):
        form = {"kind": kind, "percent": percent}
        return client_as(role, site).post(f"{PAGE}target/", form, follow=True)

    assert post("maintainer", "50").status_code == 403
    assert "not a percentage" in post("administrator", "101").text
    post("administrator", "98,5 %")
    post("administrator", "97", "point")
    rebuild(site)
    assert targets(site) == {"": 0.985, "point": 0.97}
    assert "▼" not in section(client_as("viewer").get(DAY).text, "elements")
    post("administrator", "", "point")
    assert section(client_as("viewer").get(DAY).text, "elements").count("▼") == 1
