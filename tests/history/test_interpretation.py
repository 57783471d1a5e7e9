"""What the wiring makes of contacts."""

import csv
from collections import Counter
from datetime import UTC, datetime

import pytest

from diagnostics.models import CounterUse
from history.events import standing_events
from history.wiring import SiteWiring
from journal.append import append
from journal.errors import InputError
from loggers.yaml_files import parse_yaml
from reports.availability import measure
from reports.periods import Period
from search.filters import parse_search
from search.paging import page
from signalbox.replay.state import state_at
from tests.diagnostics.support import START, alarms, at, feed, text_of
from tests.history.support import SIGNAL, contact, derived, undo, wire
from tests.support.events import event

AT_STOP = [("RGE", "up"), ("HGE", "down"), ("DGE", "down")]
FAULT = "faults: [{element: A, code: red_lamp_failed, when: not ECR}]"


def at_stop(minute):
    return [contact(minute, *each) for each in AT_STOP]


def test_lamps_that_change_a_few_milliseconds_apart_are_one_change_of_aspect(site):
    wire(site, SIGNAL)
    feed(site, *at_stop(0), contact(1, "RGE", "down"))
    assert derived(site) == [(0, "stop"), (60, "dark")]
    feed(site, contact(1, "DGE", "up", ms=8))
    assert derived(site) == [(0, "stop"), (60.008, "clear")]


def test_a_signal_that_stays_dark_for_longer_than_the_settling_time_is_dark(site):
    feed(site, *at_stop(0), contact(1, "RGE", "down"), contact(1, "DGE", "up", ms=101))
    wire(site, SIGNAL)
    assert derived(site) == [(0, "stop"), (60, "dark"), (60.101, "clear")]
    wire(site, SIGNAL + "settle_ms: 250")
    assert derived(site) == [(0, "stop"), (60.101, "clear")]


def test_a_pulse_of_one_contact_is_kept_however_short(site):
    wire(site, "elements: {T: {kind: section, states: {clear: TR}}}")
    feed(site, contact(0, "TR", "up"), contact(1, "TR", "down"), contact(1, "TR", "up", ms=20))
    assert derived(site) == [(0, "clear"), (60, "occupied"), (60.02, "clear")]


def test_states_are_tried_in_the_order_written_and_repeats_change_nothing(site):
    wire(site, SIGNAL)
    feed(site, contact(0, "RGE", "up"), contact(0, "HGE", "up"), contact(0, "DGE", "up"))
    feed(site, contact(5, "RGE", "up"), event("contact.changed", "RGE", at(6), data={"state": "?"}))
    assert derived(site) == [(0, "stop")]


def test_a_fault_and_a_counter_come_from_contacts_and_reach_alarms_and_the_book(site):
    wire(site, FAULT + "\ncounters: [{element: '1', counter: force_throw, when: KEY}]")
    feed(site, contact(0, "ECR", "up"), contact(10, "ECR", "down"), contact(40, "ECR", "up"))
    feed(site, contact(0, "KEY", "up"), contact(1, "KEY", "down"), contact(8, "KEY", "up"))
    feed(site, contact(2, "KEY", "up"), contact(3, "KEY", "down"))
    [alarm] = alarms(site)
    assert (alarm.element, alarm.code, alarm.duration_s) == ("A", "red_lamp_failed", 1800)
    uses = CounterUse.objects.order_by("time").values_list("time", "value", "derived")
    assert list(uses) == [(at(2), 1, True), (at(8), 2, True)]
    figures = measure(site, Period(START, at(60))).elements
    assert (figures.keys(), figures["A"].down_s) == ({"A", "1"}, 1800)


def test_correcting_an_inverted_contact_for_a_period_corrects_replay_and_alarms(site):
    track = "elements: {T: {kind: section, states: {clear: %s}}}\n"
    feed(site, *(contact(10 * n, "TR", ["up", "down"][n % 2]) for n in range(6)))
    feed(site, contact(0, "ECR", "up"), contact(20, "ECR", "down"), contact(40, "ECR", "up"))
    wire(site, track % "TR" + FAULT)
    as_wired = derived(site)
    assert len(alarms(site)) == 1

    number = wire(site, track % "not TR" + FAULT.replace("not ", ""), 20, 40)
    assert derived(site, "T") == [
        (0, "clear"),
        (600, "occupied"),
        (1800, "clear"),
        (3000, "occupied"),
    ]
    [state] = state_at(site, at(25)).elements
    assert (state.element, state.data["state"], alarms(site)) == ("T", "occupied", [])

    undo(site, number)
    assert (derived(site), len(alarms(site))) == (as_wired, 1)


def test_a_fault_ends_where_its_wiring_does(site):
    feed(site, contact(0, "ECR", "down"))
    wire(site, FAULT, 5, 9)
    assert derived(site) == [(300, "fault.raised"), (540, "fault.cleared")]


def test_a_relay_may_bear_its_element_s_name(site):
    wire(site, "elements: {T: {kind: section, states: {clear: T}}}")
    feed(site, contact(0, "T", "up"), contact(1, "T", "down"))
    [state] = state_at(site, at(2)).elements
    assert (state.kind, state.data["state"], site.elements.get().kind) == (
        "section",
        "occupied",
        "section",
    )


def test_search_pages_through_contacts_and_their_states_without_loss(site):
    wire(site, SIGNAL + FAULT.replace("ECR", "RGE"))
    feed(site, *at_stop(0), *(contact(n, "RGE", ["up", "down"][n % 2]) for n in range(1, 6)))
    search, seen, cursor = parse_search({"source": "logger"}, [site]), [], None
    while cursor or not seen:
        events, cursor, _ = page(search, cursor, size=2)
        seen += [each.pk for each in events]
    assert len(seen) == len(set(seen)) == 8 + 6 + 5
    assert len(page(parse_search({"q": "signal dark"}, [site])).events) == 3


def test_a_derived_event_is_shown_as_derived_with_its_contacts(site, client_as):
    wire(site, SIGNAL)
    feed(site, *at_stop(0))
    client, state = client_as("viewer", site), standing_events(site).get(part__gt=0)
    found = client.get("/admin/search/", {"site": "lipa", "element": "A"})
    address = f"/admin/sites/lipa/events/{state.position}/?part={state.part}"
    assert "Signal A shows Stop (derived)" in text_of(found)
    assert address in found.text
    told = text_of(client.get(address))
    assert "No equipment reported this event" in told
    assert all(f"Contact {name} is {is_up}" in told for name, is_up in AT_STOP)
    assert "Wiring loaded (checked on site)" in told


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("elements: {T: {kind: section, states: {free: TR}}}", "a section is never 'free'"),
        ("elements: {T: {kind: section, states: {clear: []}}}", "'T' names no contact"),
        (FAULT[:-1] + ", {element: A, code: red_lamp_failed, when: X}]", "wired twice"),
        ("settle_ms: 9000", "settle_ms"),
    ],
)
def test_a_mistake_in_a_wiring_is_named(text, problem):
    with pytest.raises(InputError, match=problem):
        parse_yaml(text, SiteWiring)


def test_a_real_relay_log_gives_its_trains(site, outside_data):
    with (outside_data / "centrix" / "relay-log.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["asset"].split()[0] in ("TE", "S5")]
    times = (datetime.fromisoformat(row["dt"]).replace(tzinfo=UTC) for row in rows)
    states = ("up" if row["transition"].endswith("UP") else "down" for row in rows)
    append(site, list(map(contact, times, (row["asset"] for row in rows), states)))
    drops = sum((row["asset"], row["transition"]) == ("TE TR", "UP to DN") for row in rows)
    assert drops >= 476
    wire(
        site,
        """
elements:
  TE: {kind: section, states: {clear: TE TR}}
  S5: {kind: signal, states: {stop: S5 RGE, caution: S5 HGE, clear: S5 DGE}, otherwise: dark}
""",
    )
    assert Counter(state for _, state in derived(site, "TE"))["occupied"] == drops
    aspects = Counter(state for _, state in derived(site, "S5"))
    assert 476 <= aspects["stop"] <= 476 + 7
    assert aspects["dark"] == 0


def test_a_crossings_faults_step_its_counters(site):
    wire(
        site,
        "elements: {X: {kind: crossing, states: {closed: DOWN}}}\n"
        "faults: [{element: X, code: lamp_failed, when: [LIT, not ECR]},"
        " {element: X, code: mains_lost, severity: disturbance, when: not MAINS}]",
    )
    feed(site, contact(0, "LIT", "down"), contact(0, "ECR", "down"), contact(0, "MAINS", "up"))
    # The lamp's proving relay follows a moment later, which is no fault.
    feed(site, contact(1, "LIT", "up"), contact(1, "ECR", "up", ms=40))
    feed(site, contact(2, "ECR", "down"), contact(3, "ECR", "up"), contact(4, "ECR", "down"))
    feed(site, contact(5, "MAINS", "down"))
    assert list(CounterUse.objects.order_by("time").values_list("counter", "value", "derived")) == [
        ("crossing_fault", 1, True),
        ("crossing_fault", 2, True),
        ("crossing_disturbance", 1, True),
    ]


def test_a_lines_consent(site):
    wire(
        site,
        "elements: {L: {kind: line, states: {clear: TR}, consent: {given: G}, toward: {B: G}}}",
    )
    feed(site, contact(0, "TR", "up"), contact(1, "G", "up"), contact(2, "TR", "down"))
    lines = standing_events(site).filter(type="line.changed").order_by("time")
    assert [each.data for each in lines] == [
        {"state": "clear", "consent": "none", "toward": None},
        {"state": "clear", "consent": "given", "toward": "B"},
        {"state": "occupied", "consent": "given", "toward": "B"},
    ]
