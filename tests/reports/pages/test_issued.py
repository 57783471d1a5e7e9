import html

import pytest

from journal.append import append
from reports.models import Report
from reports.schedule import issue_due
from tests.reports.support import MARKUP, fault

LIST = "/admin/reports/"


def test_a_viewer_reads_a_report_and_takes_its_files(report, client_as):
    client, url = client_as("viewer", report.site), report.get_absolute_url()
    assert url in client.get(LIST).text
    assert url not in client.get(f"{LIST}?kind=month").text
    page = client.get(url).text
    assert all(html.escape(sentence) in page for sentence in report.headline.split(". "))
    assert html.escape(MARKUP) in page
    assert "<b>#panic" not in page
    for format, start in [("pdf", b"%PDF"), ("xlsx", b"PK"), ("json", b"{")]:
        response = client.get(f"{url}?format={format}")
        assert response.content.startswith(start)
        assert f"lineside-lipa-2026-03-02.{format}" in response["Content-Disposition"]


def test_a_superseded_report_stays_and_points_to_its_revision(report, site, client_as):
    append(site, fault("Čačak 1", "20:00", "21:00"))
    issue_due(site)
    client, revised = client_as("viewer"), Report.objects.get(revision=2).get_absolute_url()
    assert f'<a href="{revised}">Read revision 2.' in client.get(report.get_absolute_url()).text
    assert "What changed since revision 1" in client.get(revised).text
    assert report.get_absolute_url() not in client.get(LIST).text


def test_another_sites_user_and_a_stranger_get_nothing(report, other_site, client, client_as):
    outsider, url = client_as("administrator", other_site), report.get_absolute_url()
    assert url not in outsider.get(LIST).text
    for each in (url, f"{url}?format=pdf", f"{LIST}?site=lipa", "/admin/sites/lipa/availability/"):
        assert (outsider.get(each).status_code, client.get(each).status_code) == (404, 302)


@pytest.mark.parametrize("path", ["day/2026-03-02/9", "day/2026-02-30/1", "week/2026-03-02/1"])
def test_a_report_that_was_never_issued_is_not_found(report, client_as, path):
    assert client_as("viewer").get(f"/admin/sites/lipa/reports/{path}/").status_code == 404
