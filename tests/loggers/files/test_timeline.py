"""Dates that could mean two things. Belgrade repeats 02:00 to 03:00 on 25 October 2026."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from journal.errors import InputError
from journal.models import Site
from tests.loggers.files.support import ingest, log, stored, story

NIGHT = ["01:50,on", "02:10,off", "02:40,on", "02:20,off", "02:30,on", "03:10,off"]


def changes(rows):
    return "time,state,element\n" + "".join(f"2026-10-25 {row},X\n" for row in rows)


def clocks():
    return [line[:5] for line in story()]


@pytest.mark.parametrize("rows", [NIGHT, NIGHT[::-1]], ids=["oldest first", "newest first"])
def test_row_order_settles_the_repeated_hour(rows, site, tmp_path):
    assert ingest(log(tmp_path, changes(rows))).err == ""
    assert clocks() == ["23:50", "00:10", "00:40", "01:20", "01:30", "02:10"]


def test_a_log_that_lies_wholly_in_the_repeated_hour(site, tmp_path):
    assert ingest(log(tmp_path, changes(["02:50,on", "02:10,off"]))).err == ""
    assert clocks() == ["00:50", "01:10"]


def test_an_hour_that_order_cannot_settle_is_reported(site, other_site, tmp_path):
    path = log(tmp_path, changes(["01:50,on", "02:30,off"]))
    assert "1 row (line 3) with an ambiguous time" in ingest(path).err
    assert clocks() == ["23:50", "00:30"]
    assert ingest(path, "--repeated-hour", "second", site="vrba").err == ""
    assert story("vrba")[1].startswith("01:30")


def test_an_end_that_reads_before_its_start_spans_the_change(site, tmp_path):
    text = "time,end,element\n2026-10-25 02:40,2026-10-25 02:10,X\n"
    assert ingest(log(tmp_path, text)).err == ""
    assert clocks() == ["00:40", "01:10"]


def test_the_hour_that_spring_skips_is_a_bad_row(site, tmp_path):
    with pytest.raises(InputError, match=r"line 2: .*does not exist in Europe/Belgrade"):
        ingest(log(tmp_path, "time,state,element\n2026-03-29 02:30,on,X\n"))


@pytest.mark.parametrize(
    ("zone", "change"),
    [
        ("Europe/Belgrade", "2026-03-29"),
        ("America/Havana", "2026-11-01"),
        ("America/Santiago", "2026-09-06"),
        ("Pacific/Apia", "2011-12-30"),
    ],
)
def test_the_days_around_a_change_of_clocks(zone, change, db, tmp_path):
    start = datetime.fromisoformat(f"{change}T00:15Z") - timedelta(days=4)
    instants = [start + timedelta(minutes=30 * step) for step in range(8 * 48)]
    rows = "".join(f"{each.astimezone(ZoneInfo(zone)):%F %T},on,X\n" for each in instants)
    ingest(log(tmp_path, f"time,state,element\n{rows}"), "--timezone", zone)
    assert [event.time for event in stored()] == instants


def test_day_or_month_first_must_be_shown_or_stated(site, tmp_path):
    path = log(tmp_path, "time,state,element\n03/04/2026 10:00,on,X\n")
    with pytest.raises(InputError, match=r"line 2: .*3 April 2026.*4 March 2026.*--date-order"):
        ingest(path)
    ingest(path, "--date-order", "mdy")
    assert stored()[0].time.month == 3


def test_one_late_date_settles_the_whole_file(site, tmp_path):
    rows = "03/04/2026 10:00,on,X\n" * 300 + "03/14/2026 10:00,off,X\n"
    ingest(log(tmp_path, "time,state,element\n" + rows))
    assert {event.time.month for event in stored()} == {3}


def test_dates_that_disagree_are_refused(site, tmp_path):
    text = "time,state,element\n13/04/2026 10:00,on,X\n04/14/2026 10:00,off,X\n"
    with pytest.raises(InputError, match=r"line 3 does not have the day.*line 2 does not have"):
        ingest(log(tmp_path, text))


def test_local_times_need_a_zone_for_a_new_site(db, tmp_path):
    path = log(tmp_path, changes(["12:00,on"]))
    with pytest.raises(InputError, match="--timezone"):
        ingest(path)
    with pytest.raises(InputError, match="not a time zone"):
        ingest(path, "--timezone", "Belgrad")
    assert not Site.objects.filter(code="lipa").exists()
    ingest(path, "--timezone", "Europe/London")
    assert (Site.objects.get(code="lipa").timezone, clocks()) == ("Europe/London", ["12:00"])


def test_a_time_far_ahead_is_reported(site, tmp_path):
    text = "time,state,element\n2999-01-01 10:00,off,X\n"
    assert "lie in the future, up to 2999-01-01" in ingest(log(tmp_path, text)).err
