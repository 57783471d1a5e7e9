"""Logs with one row a change."""

import pytest

from journal.errors import InputError
from tests.loggers.files.support import ingest, log, maps, stored, story

RELAYS = """
format: 1
elements:
  SA: {kind: section, states: {clear: SA_TR}}
  1: {kind: point, states: {normal: 1_N, reverse: 1_R}, locked: not 1_FREE}
  X: {kind: crossing, states: {closed: DOWN, lowering: not UP, warning: LIGHTS}}
faults:
  - {element: X, code: mains, severity: disturbance, when: not MAINS}
"""


def changes(folder, header, *rows):
    """Each row is a minute after the one before, from 08:00 UTC."""
    lines = [f"2026-03-02T08:{minute:02}Z,{row}\n" for minute, row in enumerate(rows)]
    return log(folder, f"time,{header}\n" + "".join(lines))


@pytest.mark.parametrize(
    "words", ["1 0", "Came WENT", "nastao prestao", "+ -", "1.0 0.0", "ALARM_ON ALARM_OFF"]
)
def test_common_words_need_no_profile(words, site, tmp_path):
    ingest(changes(tmp_path, "element,code,state", *(f"X,lamp,{each}" for each in words.split())))
    assert story() == ["08:00 raised X lamp", "08:01 cleared X lamp"]


def test_other_words_must_be_given(site, tmp_path):
    path = changes(tmp_path, "element,state", "door,open", "door,closed")
    with pytest.raises(InputError, match=r"line 2: the state 'open' .* --on WORD"):
        ingest(path)
    ingest(path, "--on", "open", "--off", "closed")
    assert story() == ["08:00 raised door fault", "08:01 cleared door fault"]


def test_a_word_that_signals_use_too_makes_no_signal(site, tmp_path):
    with pytest.raises(InputError, match="line 3: the state 'stop'"):
        ingest(changes(tmp_path, "element,state", "pump,start", "pump,stop"))


def test_given_words_overrule_common_ones(site, tmp_path):
    ingest(changes(tmp_path, "element,state", "X,0", "X,1"), "--on", "0", "--off", "1")
    assert story() == ["08:00 raised X fault", "08:01 cleared X fault"]


@pytest.mark.parametrize("fields", [["code"], ["state"], ["code", "state"]], ids=str)
def test_an_ending_that_says_the_alarm_went(fields, site, tmp_path):
    path = changes(tmp_path, "element,limit", "T,L", "T,HH ON", "T,L NR")
    output = ingest(path, *maps(**dict.fromkeys(fields, "limit")))
    assert story() == ["08:00 raised T L", "08:01 raised T HH", "08:02 cleared T L"]
    assert "(line 3) with a fault that is still open" in output.err


def test_without_a_code_the_text_tells_alarms_apart(site, tmp_path):
    ingest(changes(tmp_path, "element,text,state", "X,lamp,1", "X,door,1", "X,lamp,0"))
    assert story() == ["08:00 raised X lamp", "08:01 raised X door", "08:02 cleared X lamp"]


def test_states_of_elements(site, tmp_path):
    ingest(changes(tmp_path, "element,state", "SA,Occupied", "SA,clear", "1,reverse", "SD,clear"))
    assert story() == [
        "08:00 section.changed SA occupied",
        "08:01 section.changed SA clear",
        "08:02 point.changed 1 reverse",
        "08:03 section.changed SD clear",
    ]


def test_wincc_keeps_notices_and_other_states_apart_from_faults(site, tmp_path):
    text = (
        '"Time_ms";"MsgProc";"StateAfter";"MsgNumber";"TimeString";"MsgText"\r\n'
        '46083375000;1;1;70001;"x";"Sistem radi"\r\n'
        '46083381944,4444;2;1;7;"x";"Pregorela žarulja"\r\n'
        '46083385416,6667;2;3;7;"x";"Pregorela žarulja"\r\n'
        '46083395833,3333;2;0;7;"x";"Pregorela žarulja"\r\n'
        '"$RT_COUNT$";5;;;;\r\n'
    )
    path = log(tmp_path, text, "cp1250")
    output = ingest(path, "--profile", "wincc")
    assert story() == [
        "08:00 log.noted 70001 70001",
        "08:10 raised 7 7",
        "08:15 log.noted 7 7",
        "08:30 cleared 7 7",
    ]
    assert stored()[1].data["text"] == "Pregorela žarulja"
    assert "'3', line 4" in output.err
    assert "Already there: 4" in ingest(path).out


def test_a_relay_log_becomes_states(site, tmp_path):
    rows = ["SA_TR,0", "1_N,1", "1_N,0", "1_R,1", "1_FREE,0", "1_N,1", "mains,0", "SPARE,1"]
    output = ingest(changes(tmp_path, "element,state", *rows), "--profile", log(tmp_path, RELAYS))
    assert story() == [
        "08:00 section.changed SA occupied",
        "08:01 point.changed 1 normal",
        "08:02 point.changed 1 moving",
        "08:03 point.changed 1 reverse",
        "08:04 point.changed 1 reverse",
        "08:05 point.changed 1 lost",
        "08:06 raised X mains",
        "08:07 log.noted SPARE contact",
    ]
    assert [event.data["locked"] for event in stored()[3:5]] == [False, True]
    assert "'SPARE', line 9" in output.err


def test_a_crossing_is_shown_once_its_contacts_are_known(site, tmp_path):
    rows = ["DOWN,0", "UP,1", "LIGHTS,1", "UP,0", "DOWN,1", "DOWN,0", "LIGHTS,0", "UP,1"]
    ingest(changes(tmp_path, "element,state", *rows), "--profile", log(tmp_path, RELAYS))
    states = [event.data["state"] for event in stored()]
    assert states == ["warning", "lowering", "closed", "raising", "open"]


@pytest.mark.parametrize("step", [1, -1])
def test_changes_within_one_second_keep_their_order(step, site, tmp_path):
    rows = ["08:00:00Z,SA_TR,0", "08:00:00Z,SA_TR,1", "08:00:00Z,1_N,1", "08:00:09Z,1_N,0"]
    text = "time,element,state\n" + "".join(f"2026-03-02T{row}\n" for row in rows[::step])
    ingest(log(tmp_path, text), "--profile", log(tmp_path, RELAYS))
    states = [(event.seq, event.data["state"]) for event in stored()]
    assert states == [(0, "occupied"), (1, "clear"), (2, "normal"), (0, "moving")]


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        ("format: 2\nlater: key", "format 2 is unknown"),
        ("", "starting with `format: 1`"),
        ("format: 1\ncolums: {}", "unknown field `colums`"),
        ("format: 1\ncolumns: {when: A}", "'when' is not a field"),
        ("format: 1\non: [1]\non: [2]", "line 3: 'on' is given twice"),
        ("format: 1\non: &a [1]\noff: *a", "in place of the alias"),
        ("format: 1\nsource: lineside", "cannot be a log's source"),
        ("format: 1\nelements: {1: {kind: point, states: {left: A}}}", "never 'left'"),
        ("format: 1\non: [", "is not valid YAML"),
    ],
)
def test_a_mistake_in_a_profile_is_named(profile, message, site, tmp_path):
    with pytest.raises(InputError, match=message):
        ingest(changes(tmp_path, "element,state", "X,1"), "--profile", log(tmp_path, profile))
