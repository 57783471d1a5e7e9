import csv
from datetime import UTC, datetime, timedelta
from random import Random

import msgspec
import pytest
from msgspec.structs import replace

from diagnostics.alarms import actions
from diagnostics.rules import projector
from diagnostics.rules.book import withdraw_rule
from diagnostics.rules.definition import SAVED
from diagnostics.rules.trial import try_rule
from history.deriving import rebuild
from journal import times
from journal.append import append
from journal.audit import withdraw
from tests.diagnostics.rules.support import (
    AT_REST,
    NEVER_BOTH,
    NOT_LONG,
    RED_FOLLOWS,
    breaches,
    log,
    rule,
    save,
    trend,
)
from tests.diagnostics.support import START, alarms, feed
from tests.history.support import alias, contact, set_clock, undo
from tests.support.events import derive, event

RESTART = "{0} TR {1}; {0} RED {2}; {0} GREEN up; {0} DOOR up"


@pytest.mark.parametrize(
    ("tried", "text", "found", "unjudged"),
    [
        (RED_FOLLOWS, "10 TR down; 12 RED up", [], 0),
        (RED_FOLLOWS, "5 RED up; 10 TR down; 20 DOOR down", [], 0),
        (RED_FOLLOWS, "10 TR down; 13.5 RED up", [(12, 13.5, 3.5)], 0),
        (RED_FOLLOWS, "10 TR down; 40 TR up; 50 RED up", [(12, 40, None)], 0),
        (RED_FOLLOWS, "10 TR down; 10.2 TR up; 20 DOOR down", [(12, 12, None)], 0),
        (RED_FOLLOWS, "10 TR down; 20 DOOR down", [(12, None, None)], 0),
        # Nothing shows that the logger lived to see the answer.
        (RED_FOLLOWS, "10 TR down", [], 0),
        (RED_FOLLOWS, "10 TR down; 11 RED unknown; 20 RED up", [], 1),
        (RED_FOLLOWS, "0 beat; 10 TR down; 100 beat; 105 RED up", [], 1),
        (RED_FOLLOWS, "10 TR down;" + RESTART.format(300, "down", "up"), [], 1),
        (RED_FOLLOWS, RESTART.format(300, "down", "down") + "; 400 TR up", [], 1),
        # A logger that sends every state now and then has missed nothing.
        (RED_FOLLOWS, "10 TR down;" + RESTART.format(60, "down", "down"), [(12, None, None)], 0),
        (NEVER_BOTH, "10 RED up; 10.5 GREEN down", [], 0),
        (NEVER_BOTH, "10 RED up; 15 GREEN down", [(11, 15, 5)], 0),
        (NOT_LONG, "10 TR down; 70 TR up", [], 0),
        (NOT_LONG, "10 TR down; 30 TR down; 100 TR up", [(70, 100, 90)], 0),
        (NOT_LONG, "10 TR down;" + RESTART.format(9000, "up", "down"), [], 1),
        (NOT_LONG, "10 TR down;" + RESTART.format(9000, "down", "down") + ";9030 TR up", [], 1),
        (
            NOT_LONG,
            "10 TR down;" + RESTART.format(9000, "down", "down") + ";9100 TR up",
            [(9061, 9100, None)],
            0,
        ),
        (NOT_LONG, "10 TR down; 900000 TR up", [], 1),
    ],
)
def test_the_trial_and_the_saved_rule_find_the_same(site, tried, text, found, unjudged):
    feed(site, *log(f"{AT_REST}; {text}"))
    counts = try_rule(site, tried, 365).counts
    assert (counts["broken"], counts["unjudged"]) == (len(found), unjudged)
    assert breaches(site) == []
    save(site, tried)
    assert [each[1:] for each in breaches(site)] == found


def test_two_loggers_are_judged_only_once_their_clocks_are_known_to_agree(site):
    save(site, RED_FOLLOWS)
    feed(site, *log("0 TR up; 10 TR down; 55 TR up; 100 TR down"))
    feed(site, *log("40 RED down; 50.8 RED up; 91 RED down; 145 RED up", "other"))
    assert (breaches(site), trend(site)) == ([], [])
    doubts = try_rule(site, RED_FOLLOWS, 1).doubts
    assert doubts == [("The clocks of logger, other are not known to agree", 2)]
    position = set_clock(site, 40, source="other")
    assert breaches(site) == [("follows", 102, 105, 5)]
    assert [each[-1] for each in trend(site)] == [0.8, 5]
    undo(site, position)
    assert (breaches(site), trend(site)) == ([], [])


def test_a_rule_and_its_acknowledged_alarm_follow_an_alias_and_a_withdrawn_import(site):
    feed(site, *log(f"{AT_REST}; 10 TR down; 15 RED up"))
    save(site, RED_FOLLOWS)
    actions.acknowledge(site, alarms(site), actor="ana")
    alias(site, "S3 RGE", "RED")
    [alarm] = alarms(site)
    assert (alarm.element, alarm.acknowledged_by) == ("S3 RGE", "ana")
    assert alarm.title == "Rule broken: follows"
    assert alarm.description == (
        "“Contact TR is down” began at 09:00:10.000, and “Contact S3 RGE is up” followed only"
        " after 5 s. The rule allows 2 s."
    )
    assert trend(site) == [("S3 RGE", "follows", 10, 5)]
    withdraw(site, "logger", 5, 6, actor="ana", reason="wrong file")
    derive(site)
    assert (alarms(site), trend(site)) == ([], [])


def test_a_change_or_withdrawal_applies_from_now_on_or_to_the_past(site):
    feed(site, *log(f"{AT_REST}; 10 TR down; 15 RED up"))
    save(site, RED_FOLLOWS, past=False)
    assert breaches(site) == []
    save(site, RED_FOLLOWS)
    save(site, replace(RED_FOLLOWS, limit_s=9), past=False)
    withdraw_rule(site, "follows", actor="ana", reason="rewired", past=False)
    derive(site)
    assert breaches(site) == [("follows", 12, 15, 5)]
    save(site, replace(RED_FOLLOWS, limit_s=3))
    assert breaches(site) == [("follows", 13, 15, 5)]
    withdraw_rule(site, "follows", actor="ana", reason="nonsense", past=True)
    derive(site)
    assert (alarms(site), trend(site)) == ([], [])


def test_a_late_heartbeat_turns_a_gap_days_later_into_a_silence(site):
    save(site, NOT_LONG)
    feed(site, *log(f"{AT_REST}; 9 DOOR down; 90000 DOOR up; 200000 TR down; 200100 TR up"))
    assert len(breaches(site)) == 1
    feed(site, *log("5 beat"))
    assert breaches(site) == []


def test_equipment_cannot_make_a_rule(site):
    data = msgspec.json.decode(msgspec.json.encode(RED_FOLLOWS))
    feed(site, event(SAVED, data=data), *log(f"{AT_REST}; 10 TR down; 15 RED up"))
    assert alarms(site) == []


def test_a_live_breach_waits_for_events_on_their_way_and_no_longer(site, monkeypatch):
    def at(second, text=""):
        monkeypatch.setattr(times, "now", lambda: START + timedelta(seconds=second))
        append(site, log(text))
        derive(site)
        return breaches(site)

    at(0, AT_REST)
    save(site, RED_FOLLOWS, past=False)
    assert at(13, "10 TR down; 13 beat") == []
    assert at(19) == [("follows", 12, None, None)]
    assert at(30, "21 RED up") == [("follows", 12, 21, 11)]


def test_a_slowing_relay_is_warned_of_before_it_breaks_the_rule(site):
    def train(n):
        delay = 0.8 + n % 3 / 100 + max(0, n - 60) * 0.02
        start = 100 + n * 3600
        return f"{start} TR down; {start + delay} RED up; {start + 50} TR up; {start + 51} RED down"

    feed(site, *log(";".join([AT_REST, *map(train, range(60))])))
    save(site, RED_FOLLOWS)
    assert alarms(site) == []
    feed(site, *log(";".join(map(train, range(60, 80)))))
    [warning] = alarms(site)
    assert (warning.element, warning.title) == ("RED", "Response time (follows) is drifting")
    assert "relay" in warning.advice


def random_log(random):
    states, entries, second = dict.fromkeys(["TR", "RED", "GREEN", "DOOR"], "up"), [], 0
    for _ in range(70):
        second += random.choice([0, 0.5, 1, 3, 3, 20, 70, 2000, 90_000])
        if random.random() < 0.1:
            states["TR"] = random.choice(["up", "down"])
            entries += [f"{second} {name} {state}" for name, state in states.items()]
        elif random.random() < 0.1 and second > 200_000:
            entries.append(f"{second} beat")
        else:
            name = random.choice([*states, "TR", "RED"])
            states[name] = "up" if states[name] == "down" else "down"
            entries.append(f"{second} {name} {states[name]}")
    return log(";".join(entries))


@pytest.mark.parametrize("seed", range(3))
def test_neither_the_order_of_arrival_nor_slices_nor_a_rebuild_matter(
    site, other_site, seed, monkeypatch
):
    random = Random(seed)
    events, rules = random_log(random), (RED_FOLLOWS, NEVER_BOTH, NOT_LONG)
    feed(other_site, *events)
    save(other_site, *rules)
    expected = breaches(other_site), trend(other_site)
    assert all(expected)

    save(site, *rules)
    late = random.sample(events, 4)
    feed(site, *(each for each in events if each not in late))
    for each in late:
        feed(site, each)
    assert (breaches(site), trend(site)) == expected
    monkeypatch.setattr(projector, "_SLICE_EVENTS", 25)
    rebuild(site)
    assert (breaches(site), trend(site)) == expected


def test_a_real_signal_shows_red_within_two_seconds_of_every_train(site, outside_data):
    with (outside_data / "centrix" / "relay-log.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["asset"].startswith(("S3 ", "TC-1 "))]
    feed(
        site,
        *(
            contact(
                datetime.fromisoformat(row["dt"]).replace(tzinfo=UTC),
                row["asset"],
                "up" if row["transition"].endswith("UP") else "down",
            )
            for row in rows
        ),
    )
    red = rule("follows", 2, "TC-1 down", "S3 up")
    relays = (
        replace(c, element=n) for c, n in zip(red.conditions, ["TC-1 TR", "S3 RGE"], strict=True)
    )
    trial = try_rule(site, replace(red, conditions=tuple(relays)), 30)
    assert trial.counts["broken"] == 0
    assert trial.counts["kept"] >= 470
    assert 0.8 <= trial.spread[1] <= 0.87
