import json
import random
from datetime import date, timedelta
from io import BytesIO, StringIO

import pytest
from django.core.management import call_command
from pypdf import PdfReader

from diagnostics.maintenance.periodic.due import one_period_after, results_of
from history.deriving import rebuild
from journal import times
from journal.append import append
from journal.errors import InvalidEventError
from lineside.api import tokens
from lineside.api.models import Token
from tests.support.events import derive, event

BASE = "/admin/sites/lipa/tests/"


def due(day):
    out = StringIO()
    call_command("due", "--site", "lipa", "--on", str(day), "--format", "json", stdout=out)
    return [tuple(each.values()) for each in json.loads(out.getvalue())["due"]]


def ingest(folder, *rows):
    path = folder / f"{len(list(folder.iterdir()))}.jsonl"
    lines = (
        {"source": "office", "id": f"{type} {element} {time}", "time": time, "type": type}
        | {"element": element, "data": data}
        for type, element, time, data in rows
    )
    path.write_text("\n".join(map(json.dumps, lines)))
    call_command("ingest", str(path), "--site", "lipa", stdout=StringIO(), stderr=StringIO())


def plan(element="1", every="P1M", first_due="2024-01-31", time="2024-01-01T08:00Z", **more):
    data = {"task": "gauge", "every": every, "first_due": first_due, **more}
    return "task.planned", element, time, data


def done(time, result="pass", element="1"):
    return "task.done", element, time, {"task": "gauge", "result": result, "note": None}


def state(element, value, time="2024-01-01T00:00Z"):
    return "point.changed", element, time, {"state": value}


@pytest.mark.parametrize(
    ("day", "every", "expected"),
    [
        ("2025-01-31", "P1M", "2025-02-28"),
        ("2024-01-31", "P1M", "2024-02-29"),
        ("2024-02-29", "P1Y", "2025-02-28"),
        ("2024-02-29", "P4Y", "2028-02-29"),
        ("2024-11-30", "P3M", "2025-02-28"),
        ("2024-08-31", "P1Y6M", "2026-02-28"),
        ("2024-12-31", "P12M", "2025-12-31"),
        ("2024-02-20", "P2W", "2024-03-05"),
        ("2024-01-31", "P1M1D", "2024-03-01"),
    ],
)
def test_a_period_is_kept_within_the_month(day, every, expected):
    assert str(one_period_after(date.fromisoformat(day), every)) == expected


def test_files_in_any_order_give_the_same_list(site, tmp_path):
    rows = [
        *(state("1", "normal"), state("2", "normal"), state("3", "normal")),
        plan(None, kind="point"),
        plan("3", "P1Y", "2024-02-29"),
        # Already the 31st in Belgrade.
        done("2024-01-30T23:30Z"),
        done("2024-01-10T10:00Z"),
        done("2024-02-29T10:00Z", "fail"),
        done("2024-03-31T22:30Z"),
        done("2024-01-31T10:00Z", "fail", "2"),
        done("2024-02-29T10:00Z", "pass", "3"),
    ]
    random.Random(1).shuffle(rows)
    for start in range(0, len(rows), 4):
        ingest(tmp_path, *rows[start : start + 4])
    overdue = ("2", "gauge", "2024-01-31")
    for _ in range(2):
        assert due("2024-01-30") == []
        assert due("2024-02-28") == [overdue]
        assert due("2024-03-15") == [overdue, ("1", "gauge", "2024-02-29")]
        assert due("2024-04-30") == [overdue]
        assert due("2025-02-28")[1:] == [("1", "gauge", "2024-05-01"), ("3", "gauge", "2025-02-28")]
        rebuild(site)


def test_a_device_cannot_sign_for_a_test(site, tmp_path, client):
    ingest(tmp_path, plan())
    type, element, time, data = done("2024-02-01T10:00Z")
    secret = tokens.issue(Token(name="logger", site=site, source="office"))
    body = {"id": "1", "type": type, "element": element, "time": time, "data": data}
    headers = {"Authorization": f"Bearer {secret}"}
    assert (
        client.post("/api/v1/events", body, "application/json", headers=headers).status_code == 403
    )
    # The first release stored any type that a device sent.
    append(site, [event(type, element, time, data=data, source="office")])
    assert due("2024-02-10") == [("1", "gauge", "2024-01-31")]


def test_results_follow_an_alias_and_a_retired_element_is_not_due(site, tmp_path):
    ingest(tmp_path, plan("1"), plan("2"), done("2024-02-10T10:00Z", element="W1"))
    said = {"site": "lipa", "reason": "x", "stdout": StringIO()}
    call_command("element", "1", alias="W1", **said)
    call_command("element", "2", "--until", "2024-02-01", **said)
    assert due("2024-06-01") == [("1", "gauge", "2024-03-10")]


def test_a_test_falls_due_on_the_day_of_its_last_allowed_operation(site, tmp_path):
    moves = ["normal", "moving", "reverse", "reverse", "lost", "reverse", "normal", "reverse"]
    states = [state("1", each, f"2024-02-{2 + day:02}T10:00Z") for day, each in enumerate(moves)]
    ingest(tmp_path, plan(operations=3), state("1", "normal"), done("2024-02-01T10:00Z"), *states)
    assert due("2024-02-08") == []
    assert due("2024-02-20") == [("1", "gauge", "2024-02-09")]


@pytest.mark.parametrize(
    ("row", "field"),
    [
        (plan(every="monthly"), "data.every"),
        (plan(every="P0D"), "data.every"),
        (plan(first_due="2024-02-30"), "data.first_due"),
        (plan(None), "data.kind"),
        (done("2024-02-01T10:00Z", "ok"), "data.result"),
    ],
)
def test_what_cannot_be_understood_is_refused(site, row, field):
    with pytest.raises(InvalidEventError) as refusal:
        append(site, [event(*row[:3], data=row[3])])
    assert refusal.value.field == field


def test_a_maintainer_plans_signs_prints_and_takes_back(site, client_as):
    client, now = client_as("maintainer", site), times.now()
    today = now.astimezone(site.zone).date()
    thrown = now - timedelta(hours=1)
    append(site, [event("point.changed", "1", thrown, data={"state": "reverse"})])
    derive(site)
    typed = {"task": "Gauge", "kind": "point", "first_due": today, "days": 7, "checklist": "Locks"}
    typed |= {"name_0": "Gap", "unit_0": "mm", "high_0": "3,5"}
    assert client_as("signaller", site).post(f"{BASE}plan/", typed).status_code == 403
    assert client.post(f"{BASE}plan/", typed).status_code == 302
    assert "Not seen: normal" in client.get(f"{BASE}not-exercised/").text
    sign = f"{BASE}sign/?element=1&task=Gauge"
    passing = {"result": "pass", "check_0": "on", "value_0": "3.5", "with_evidence": "on"}
    assert "beyond their limits: Gap" in client.post(sign, passing | {"value_0": "3.6"}).text
    assert "beyond their limits: Locks" in client.post(sign, passing | {"check_0": ""}).text
    client.post(sign, {"result": "fail", "note": "Loose"})
    assert due(today) == [("1", "Gauge", str(today))]
    client.post(sign, passing)
    assert due(today + timedelta(days=6)) == []
    passed = results_of(site).get(is_open=False)
    assert [each.time for each in passed.facts.evidence.states] == [None, thrown]
    printed = PdfReader(BytesIO(client.get(f"{BASE}done/?format=pdf").content)).pages[0]
    assert all(each in printed.extract_text() for each in ("Gap: 3.5 mm", "Loose", "maintainer-"))
    client.post(passed.get_absolute_url(), {"reason": "Wrong point"})
    assert due(today) == [("1", "Gauge", str(today))]
    assert "Wrong point" in client.get(passed.get_absolute_url()).text
    client.post(f"{BASE}plan/?task=Gauge&kind=point", {"end": "1"})
    assert due(today) == []


@pytest.mark.parametrize("seed", range(2))
def test_late_entries_and_failures_give_what_a_paper_calendar_would(site, tmp_path, seed):
    chance, months = random.Random(seed), {"1": 1, "2": 3, "3": 12}
    ends = [date(2023 + n // 12, n % 12 + 1, 1) - timedelta(days=1) for n in range(10, 28)]
    tests = {
        # An hour on either side of the site's midnight, on the last days of a month.
        (
            name,
            times.midnight(site.zone, end) + timedelta(hours=chance.choice([-25, -1, 1, 23, 25])),
        )
        for name in months
        for end in (*chance.sample(ends, 5), date(2024, 2, 29))
    }
    results = {each: chance.choice(["pass", "pass", "fail"]) for each in sorted(tests)}
    rows = [done(time.isoformat(), result, name) for (name, time), result in results.items()]
    for name, count in months.items():
        rows.append(state(name, "normal", "2023-01-01T00:00Z"))
        rows.append(plan(name, f"P{count}M", "2023-10-31", "2023-01-01T00:00Z"))
    chance.shuffle(rows)
    ingest(tmp_path, *rows[::2])
    ingest(tmp_path, *rows[1::2])

    def by_hand(name, day):
        passes = [
            time.astimezone(site.zone).date()
            for (own, time), result in results.items()
            if (own, result) == (name, "pass") and time.astimezone(site.zone).date() <= day
        ]
        if not passes:
            return date(2023, 10, 31)
        last = max(passes)
        month = last.replace(day=1)
        for _ in range(months[name]):
            month = (month + timedelta(days=32)).replace(day=1)
        days = (month + timedelta(days=n) for n in range(last.day))
        return max(each for each in days if each.month == month.month)

    for day in (end + timedelta(days=shift) for end in ends for shift in (-1, 0, 1)):
        expected = [
            (name, "gauge", str(at)) for name in months if (at := by_hand(name, day)) <= day
        ]
        assert sorted(due(day)) == expected, day
