from datetime import timedelta

import pytest

from diagnostics.maintenance.entries import today
from diagnostics.maintenance.events import JobData, PlanData
from diagnostics.maintenance.models import Job, ShiftReport
from diagnostics.maintenance.periodic.actions import plan_test
from diagnostics.maintenance.work.jobs import save_job
from diagnostics.maintenance.work.recovery import recoveries
from diagnostics.models import Window
from journal import times
from journal.append import append
from tests.support.events import derive, event

SITE = "/admin/sites/lipa/"
HOUR, DAY = timedelta(hours=1), timedelta(days=1)


def test_my_work_is_the_most_urgent_first(site, night, fault, maintainer, client_as):
    client_as("administrator", site)
    save_job(site, "", JobData(title="Paint", due=today(site) + 3 * DAY), actor="x")
    save_job(
        site, "", JobData(title="Theirs", due=today(site), owner="administrator-lipa"), actor="x"
    )
    plan_test(site, "2", PlanData("Gauge", today(site) - DAY, "P1M"), actor="x")
    plan_test(site, "2", PlanData("Far off", today(site) + 8 * DAY, "P1M"), actor="x")
    alarm = fault("1", night, 0)
    urls = {maintainer.post(f"{SITE}jobs/for-alarm/", {"alarm": alarm.id}).url for _ in range(2)}
    assert urls == {f"{SITE}jobs/3/"}

    def listed():
        return [each.text for each in maintainer.get("/admin/maintenance/").context["page"]]

    assert listed() == [f"Job 3: {alarm} · maintainer-lipa", "2: Gauge", "Job 1: Paint"]
    maintainer.fill(f"{SITE}jobs/3/", window_from="tomorrow 10:00", window_to="tomorrow 12:00")
    maintainer.fill(f"{SITE}jobs/3/", state="done")
    window = Window.objects.get()
    assert (window.element, window.end - window.start) == ("1", 2 * HOUR)
    assert listed() == ["2: Gauge", "Job 1: Paint"]
    assert Job.standing(number=3).get().facts.closed_at


@pytest.mark.parametrize(
    ("after", "came_back"), [([4.1] * 3, True), ([5.2] * 3, False), ([], None)]
)
def test_readings_after_a_repair_are_held_against_those_before_the_wear(
    site, night, after, came_back
):
    values = [4.0] * 20 + [4.2, 4.6, 5.0, 5.4, 5.5, 5.6] + after
    said = {"quantity": "throw_time", "unit": "s"}
    readings = [
        event("measurement.taken", "1", night + hour * HOUR, data=said | {"value": value})
        for hour, value in enumerate(values)
    ]
    append(site, readings)
    derive(site)
    [found] = recoveries(site, "1", night + 24 * HOUR, night + 25.5 * HOUR)
    assert (found.usual, found.before, found.came_back) == (4.0, 5.4, came_back)


def test_a_site_with_a_clamped_point_is_not_in_order(site, night, maintainer, client_as):
    append(site, [event("source.heartbeat", None, times.now(), data={"interval_s": 600})])
    derive(site)
    signaller, clamp = client_as("signaller", site), {"element": "1", "state": "clamped"}
    assert "In order" in maintainer.get("/admin/").text
    assert client_as("viewer", site).post(f"{SITE}handover/", clamp).status_code == 403
    signaller.post(f"{SITE}handover/", clamp)
    home = maintainer.get("/admin/").text
    assert "In order" not in home and "Clamped</span> Point 1" in home
    assert signaller.post(f"{SITE}handover/", {"lift": 1}).status_code == 403
    maintainer.post(f"{SITE}handover/", {"lift": 1})
    assert "In order" in maintainer.get("/admin/").text


def test_the_relief_signs_on_each_site_for_what_they_read(
    site, other_site, night, fault, client_as
):
    relief, url = client_as("signaller"), "/admin/maintenance/shift/"

    def shown():
        page = relief.get(url).context
        hours = {
            "from": times.format_instant(page["start"]),
            "to": times.format_instant(page["end"]),
        }
        return hours | {"seen": page["seen"]}

    earlier = shown()
    fault("1", times.now() - HOUR, 0)
    assert "read the report again" in relief.post(url, earlier, follow=True).text
    relief.post(url, shown())
    assert sorted(each.site.code for each in ShiftReport.standing()) == ["lipa", "vrba"]
    append(site, [event("fault.cleared", "1", times.now(), data={"code": "detection_lost"})])
    derive(site)
    assert "End position not detected · unacknowledged" in relief.get(f"{SITE}handover/1/").text
