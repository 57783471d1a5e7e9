from datetime import date

import pytest
from msgspec.structs import replace

from diagnostics.maintenance.book.signing import sign_record
from diagnostics.maintenance.models import FaultRecord
from history.deriving import rebuild
from journal import times
from journal.append import append
from journal.models import Event
from reports import files
from reports.issuing.due import Term
from reports.issuing.issue import issue
from reports.models import Report
from reports.outages import cause_lines, longest_outages
from reports.trend import trend
from tests.reports.support import HOUR_S, deliver, fault, measured, record, seen, window
from tests.support.events import derive

DAY_OF_FIVE_S = 5 * 24 * HOUR_S


@pytest.fixture
def points(site, clock):
    """Five points, observed throughout March."""
    clock("2026-04-01 09:00")
    deliver(site, [e for n in "12345" for e in seen(n, "2026-03-01 00:00", "2026-04-01 08:00")])
    return site


def test_a_cable_theft_is_one_outage_of_twelve_hours(points):
    deliver(points, [each for name in "1234" for each in fault(name, "02:00", "14:00")])
    assert measured(points).total.outages == 4
    record(points, "1234", cause="Theft or vandalism", party="Third party", trains_held=9)
    day = measured(points)
    [outage], more = longest_outages(day, 10)
    assert (outage.others, outage.down_s, more) == (("2", "3", "4"), 12 * HOUR_S, 0)
    assert outage.summed_down_s == day.total.down_s == 48 * HOUR_S
    assert (day.total.outages, day.total.mttr_s) == (1, 12 * HOUR_S)
    assert day.elements["3"].outages == 1
    [cause] = cause_lines(day, [outage])
    assert (cause.cause, cause.down_s, cause.trains_held) == ("Theft or vandalism", 12 * HOUR_S, 9)


def test_a_joined_outage_counts_on_the_day_that_it_began(points):
    deliver(
        points,
        fault("1", "23:00", "2026-03-03 02:00")
        + fault("2", "2026-03-03 01:00", "2026-03-03 03:00")
        # In the same record, but over before the others began.
        + fault("3", "20:00", "21:00"),
    )
    record(points, "123", cause="Weather", trains_held=2)
    days = [measured(points, f"2026-03-0{each}") for each in (2, 3)]
    both = measured(points, "2026-03-02", "2026-03-03")
    assert [each.total.outages for each in (*days, both)] == [2, 0, 2]
    assert [each.figures.outages for each in trend(both)] == [2, 0]
    assert [each.down_s / HOUR_S for each in longest_outages(both)[0]] == [4, 1]
    trains = [cause_lines(e, longest_outages(e)[0])[0].trains_held for e in (*days, both)]
    assert trains == [2, 0, 2]


def test_each_moment_of_down_time_goes_to_one_party(points):
    deliver(
        points,
        fault("1", "08:00", "11:00")
        + fault(None, "10:00", "12:00", code="power_cut")
        + fault("2", "11:00", "14:00")
        + window("2", "13:00", "13:30")
        + fault("3", "15:00", "16:00"),
    )
    record(points, ["1"], party="Signalling")
    record(points, [""], party="Power company", disputed=True)
    record(points, ["2"], party="Signalling")
    day = measured(points)
    power, own = day.as_json()["parties"]
    # Point 1 had failed first, and point 2 outlasted the cut by two hours less its window.
    assert (power["party"], power["disputed"], power["down_s"]) == ("Power company", True, 9 * 3600)
    assert (own["records"], own["down_s"]) == (2, 4.5 * HOUR_S)
    assert own["availability"] == pytest.approx(1 - 4.5 * HOUR_S / (DAY_OF_FIVE_S - 1800))
    assert day.total.down_s == (9 + 4.5 + 1) * HOUR_S


@pytest.fixture
def month(points):
    deliver(points, fault("1", "08:00", "11:00"))
    record(points, "1", cause="Wear", party="Supplier")
    issue(points, Term("month", date(2026, 3, 1)), times.now())
    derive(points)
    return Report.objects.get()


def test_a_signed_month_that_changes_says_so_until_it_is_signed_again(month, site, client_as):
    manager, url = client_as("administrator", site), month.get_absolute_url()
    assert "Sign off the month" not in client_as("viewer", site).get(url).text
    assert client_as("maintainer", site).post(f"{url}sign-off/").status_code == 403
    page = manager.post(f"{url}sign-off/", {"note": "<b>seen"}, follow=True).text
    signed = Event.objects.get(type="report.signed_off")
    assert f"Signed off by {signed.actor} on 2026-04-01. “&lt;b&gt;seen”" in page
    assert "signed off already" in manager.post(f"{url}sign-off/", follow=True).text

    known = FaultRecord.standing(site=site).get()
    disputed = replace(known.facts, disputed=True, reason="their letter")
    sign_record(site, disputed, actor="ana", revises=known)
    issue(site, Term("month", month.first_day), times.now())
    deliver(site, fault("2", "12:00", "22:00"))
    issue(site, Term("month", month.first_day), times.now())
    rebuild(site)
    revised = Report.objects.get(revision=3)
    assert "signed off revision 1 on 2026-04-01. Availability was signed as" in revised.headline
    assert files.as_json(revised)["signed_off"]["revision"] == 1
    page = manager.get(revised.get_absolute_url()).text
    changes = page[page.index("What changed since the sign-off") :].partition("</section>")[0]
    assert "Supplier (agreed)" in changes
    assert "Supplier (disputed)" in changes
    assert "Changed since sign-off" in manager.get("/admin/reports/?kind=month").text
    manager.post(f"{revised.get_absolute_url()}sign-off/")
    assert Report.objects.get(revision=3).headline.startswith("Signed off by")


def test_figures_that_a_late_event_has_overtaken_cannot_be_signed(month, site, client_as):
    append(site, fault("2", "12:00", "13:00"))
    manager = client_as("administrator", site)
    page = manager.post(f"{month.get_absolute_url()}sign-off/", follow=True).text
    assert "The figures have changed meanwhile" in page
    assert "Read revision 2" in page
    assert not Event.objects.filter(type="report.signed_off").exists()
