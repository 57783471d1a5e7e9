"""What real loggers write, and what was once misread."""

import gzip
from datetime import datetime
from io import BytesIO

import pytest
import xlsxwriter

from journal.errors import InputError
from tests.loggers.files.support import ingest, log, maps, stored, story

WINCC = "Time_ms;MsgProc;StateAfter;MsgNumber;MsgText\n"
SYSLOG = (
    "Dec 31 23:55:01 hut1 recorder[41]: point 4 detection lost\n"
    "Jan  1 00:05:01 hut1 recorder[41]: point 4 detection back\n"
)


def states(folder, *rows):
    """Rows of element and state, a minute apart from 08:00 UTC."""
    lines = [f"2026-03-02T08:{minute:02}Z,{row}\n" for minute, row in enumerate(rows)]
    return log(folder, "time,element,state\n" + "".join(lines))


def kinds():
    return " ".join(line.split()[1] for line in story())


def sheet(folder, change):
    content = BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "d.m.yyyy hh:mm"}) as book:
        rows = book.add_worksheet("Log")
        rows.write_row("B2", ["time", "end", "element", "severity"])
        for hour in (9, 10):
            span = [datetime.fromisoformat(f"2026-03-02T{hour:02}:{each}") for each in (10, 30)]
            rows.write_row(hour - 7, 1, [*span, "P1"])
        change(rows, book)
    return log(folder, content.getvalue())


def test_a_wincc_alarm_that_was_acknowledged_goes_with_2(site, tmp_path):
    rows = "46083375000;2;1;1.250;§7\n46083381944,4444;2;3;1.250;§7\n46083395833,3333;2;2;1250;§7\n"
    output = ingest(log(tmp_path, WINCC + rows, "cp1250"))
    assert story() == [
        "08:00 raised 1250 1250",
        "08:10 log.noted 1250 1250",
        "08:30 cleared 1250 1250",
    ]
    assert "code page" not in output.err


def test_a_tiny_step_back_keeps_the_order_of_the_file(site, tmp_path):
    rows = "2026-03-02 09:00:00.001,X,on\n2026-03-02 09:00:00.000,X,off\n"
    assert "order was kept" in ingest(log(tmp_path, "time,element,state\n" + rows)).err
    assert kinds() == "raised cleared"


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (
            "UNACK ACK ACK_RTN UNACK UNACK_RTN ACK",
            "raised log.noted cleared raised cleared log.noted",
        ),
        ("UNACK_ALM ACK_ALM ACK_RTN", "raised log.noted cleared"),
        ("reverse failed normal", "point.changed raised cleared point.changed"),
    ],
)
def test_words_of_alarm_systems(words, expected, site, tmp_path):
    ingest(states(tmp_path, *(f"X,{word}" for word in words.split())))
    assert kinds() == expected


def test_a_logs_own_pair_of_words_replaces_the_usual_ones(site, tmp_path):
    profile = log(tmp_path, "format: 1\non: [87]\noff: [83]\nother_states: keep")
    output = ingest(states(tmp_path, "A,87", "A,83", "B,1"), "--profile", profile)
    assert kinds() == "raised cleared log.noted"
    assert "neither on nor off" in output.err.splitlines()[0]


@pytest.mark.parametrize(
    ("words", "doubt"),
    [
        ("on on on off", "comes again before it has gone"),
        ("on off off off", "goes that had not come"),
        ("off on off on", "wrong way round"),
    ],
)
def test_an_order_that_contradicts_the_reading_is_told_first(words, doubt, site, tmp_path):
    output = ingest(states(tmp_path, *(f"X,{word}" for word in words.split())))
    assert doubt in output.err.splitlines()[0]


def test_addresses_and_dutch_names_stay_as_written(site, tmp_path):
    ingest(states(tmp_path, "4.0,on", "4.1,on", "'s-Hertogenbosch,on"))
    assert [each.element for each in stored()] == ["4.0", "4.1", "'s-Hertogenbosch"]


@pytest.mark.parametrize("written", ["90", "1:30:00", "1 h 30 min", "PT1H30M"])
def test_a_duration_runs_on_through_a_change_of_clocks(written, site, tmp_path):
    text = f"time,element,lasted\n2026-03-29 01:30,X,{written}\n"
    ingest(log(tmp_path, text), *maps(duration="lasted"), "--duration-unit", "min")
    assert story() == ["00:30 raised X fault", "02:00 cleared X fault"]


def test_several_elements_in_a_cell_and_an_end_that_means_open(site, tmp_path):
    text = 'time,end,element\n2026-03-02 09:00,9999-12-31 23:59:59,"A, B"\n'
    assert "1 row (line 2) with no end" in ingest(log(tmp_path, text), "--split", ",").err
    assert story() == ["08:00 raised A fault", "08:00 raised B fault"]


def test_syslog_across_new_year(site, tmp_path):
    with pytest.raises(InputError, match=r"line 1: .*has no year.*--year"):
        ingest(log(tmp_path, SYSLOG))
    ingest(log(tmp_path, SYSLOG), "--year", "2025")
    first, second = stored()
    assert (first.type, first.data["text"]) == ("log.noted", "point 4 detection lost")
    assert (second.time - first.time).total_seconds() == 600


@pytest.mark.parametrize(
    "pattern",
    [
        r"(?P<time>\w+ +\d+ \S+) .*: (?P<element>point \d+) (?P<code>\w+) (?P<state>\w+)",
        r"(?P<time>\w+ +\d+ \S+) .*: (?P<element>point \d+) (?P<text>.*)",
    ],
)
def test_lines_of_text_as_faults(pattern, site, tmp_path):
    ingest(log(tmp_path, SYSLOG), "--year=2025", "--pattern", pattern, "--on=lost", "--off=back")
    assert story() == ["22:55 raised point 4 detection", "23:05 cleared point 4 detection"]


def test_aligned_columns_without_a_header(site, tmp_path):
    text = "SA_TR   SET    2026-03-02 09:00:00.0\n1_NKR   CLEAR  2026-03-02 09:01:09.5\n"
    ingest(log(tmp_path, text))
    assert story() == ["08:00 contact.changed SA_TR up", "08:01 contact.changed 1_NKR down"]


def test_a_merged_cell_holds_for_all_its_rows(site, tmp_path):
    ingest(sheet(tmp_path, lambda rows, book: rows.merge_range("E3:E4", "disturbance")))
    assert [each.data.get("severity") for each in stored()] == ["disturbance", None] * 2


@pytest.mark.parametrize("shown", ["h:mm", "[h]:mm"])
def test_a_workbooks_24_00_is_the_end_of_the_day(shown, site, tmp_path):
    ingest(
        sheet(
            tmp_path, lambda rows, book: rows.write("C4", 1, book.add_format({"num_format": shown}))
        )
    )
    assert story()[-1] == "23:00 cleared P1 fault"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows, book: rows.write_formula("C3", "=D3+1", None, "#VALUE!"), "C3 holds #VALUE!"),
        (lambda rows, book: rows.write("AD1048576", "x"), "'Log' has a stray cell .* AD1048576"),
    ],
)
def test_a_workbooks_bad_cell_is_named(change, message, site, tmp_path):
    with pytest.raises(InputError, match=message):
        ingest(sheet(tmp_path, change))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"time": "2026-03-02 08:00",}\n', "line 1: it is not valid JSON"),
        ('{"a":' + "[" * 12_000 + "]" * 12_000 + "}", "nested too deeply"),
        ('{"a":' * 5_000 + "1" + "}" * 5_000, "nested too deeply"),
        ('{"a": 1}\n{"a": "' + "x" * (11 << 20) + '"}', "line 2 holds too large a record"),
        (gzip.compress(b"time,element\n" * 9)[:-9], "cannot be unpacked"),
    ],
    ids=range(5),
)
def test_what_is_no_log_is_refused_with_the_cause(content, message, site, tmp_path):
    with pytest.raises(InputError, match=message):
        ingest(log(tmp_path, content))


def test_years_without_events_are_told_with_the_rows_of_a_reset_clock(site, tmp_path):
    def book(*days):
        rows = "".join(f"{day} 09:00,{day} 10:00,X\n" for day in days)
        return ingest(log(tmp_path, f"time,end,element\n{rows}")).err

    warned = book("2020-03-02", "2012-01-01", "2020-03-03")
    assert "1 row (line 3) dated over a year before" in warned
    assert "from 2012-01-01 to 2020-03-02, so that time counts as unknown" in warned
    assert "from 2020-03-03 to 2026-03-02, so that time counts as unknown" in book("2026-03-02")
