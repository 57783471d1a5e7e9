"""The traps that a search for patterns can fall into, each on a record made to set it."""

import csv
from collections import defaultdict
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from benchmarks.patterns import DAY, HOUR, KINDS, MINUTE, START, pulses, trial
from diagnostics.chart.channels import Channel
from diagnostics.chart.spans import SpanSet
from diagnostics.chart.traces import ReadingTrace, StateTrace
from diagnostics.patterns.candidates import Neighbour, Train
from diagnostics.patterns.chance import at_least
from diagnostics.patterns.leads import Record, find_leads
from diagnostics.patterns.wording import circumstance, sentence
from journal.times import to_ms

DAYS = np.arange(60)
SAMPLES = np.arange(START, START + 60 * DAY, 10 * MINUTE)
RAIN, POINT = Channel.reading("", "rain"), Channel.state("point", "4")
# As START is, with no summer time.
ZONE = ZoneInfo("Etc/GMT-1")


@pytest.fixture
def random():
    return np.random.default_rng(7)


def found(starts, neighbours=None, own=None, trains=(), length=80, uncertainty_ms=0):
    starts = np.sort(starts)
    others = [Neighbour(*each, SpanSet(), uncertainty_ms) for each in (neighbours or {}).items()]
    observed = SpanSet([(START, START + 60 * DAY)])
    record = Record(starts, starts + length, ZONE, observed, own or {}, lambda: others, trains)
    return find_leads(record)


def said(*arguments, **options):
    return [circumstance(lead.candidate) for lead in found(*arguments, **options).leads]


def anytime(random, count):
    return START + random.integers(0, 60 * DAY, count)


def at_hours(random, days, first, last):
    return START + days * DAY + random.integers(first * HOUR, last * HOUR, len(days))


def rain(is_wet):
    return {RAIN: ReadingTrace(SAMPLES, is_wet * 2.0, "mm/h")}


def test_the_tail_is_that_of_a_binomial():
    assert at_least(9, np.full(10, 0.5)) == pytest.approx(11 / 1024)


def test_a_lead_is_said_with_its_counts(random):
    throws = anytime(random, 3000)
    starts = [*(random.choice(throws, 26, False) + 1500), *anytime(random, 2)]
    [lead] = found(starts, {POINT: pulses(throws, 4000, "normal", "moving")}).leads
    assert sentence(lead).replace("\xa0", " ") == (
        "26 of 28 came within 2 s after Point 4 changed to “moving”; < 1 % of other moments did."
    )


def test_rain_that_falls_at_night_is_not_blamed_for_a_fault_of_the_night(random):
    is_wet = ((SAMPLES - START) % DAY < 6 * HOUR) & (random.random(60) < 0.7).repeat(144)
    starts = at_hours(random, random.choice(DAYS, 30), 2, 5)
    assert said(starts, rain(is_wet)) == ["between 02:00 and 05:00"]


def test_the_night_is_not_blamed_for_a_fault_of_the_rain(random):
    is_wet = ((SAMPLES - START) % DAY < 6 * HOUR) & (random.random(60) < 0.4).repeat(144)
    [lead] = found(random.choice(SAMPLES[is_wet], 30) + MINUTE, rain(is_wet)).leads
    assert circumstance(lead.candidate) == "with rain above 0 mm/h"
    assert [each.candidate.family for each in lead.companions] == ["hour"]


def test_a_train_that_runs_at_one_hour_comes_before_that_hour(random):
    due = at_hours(random, DAYS, 5, 5.3)
    train = Train("number", "4711", SpanSet((at, at + MINUTE) for at in due.tolist()))
    assert said(random.choice(due, 20, False) + 9000, trains=[train]) == ["with train 4711 there"]


def test_one_bad_night_is_not_many_pieces_of_evidence(random):
    bobs = START + 9 * DAY + 3 * HOUR + np.arange(200) * 20_000
    assert len(found(bobs).onsets) == 1
    bursts = START + 9 * DAY + np.arange(12) * 20 * MINUTE
    assert said([*bursts, *anytime(random, 3)], rain((SAMPLES - START) // DAY == 9)) == []


def test_a_season_is_not_a_lead_for_a_fault_that_merely_began(random):
    warmth = np.linspace(0, 20, len(SAMPLES)) + random.normal(size=len(SAMPLES))
    starts = at_hours(random, random.choice(DAYS[45:], 40), 0, 24)
    assert said(starts, {Channel.reading("", "t"): ReadingTrace(SAMPLES, warmth)}) == []


def test_what_the_fault_caused_before_it_was_raised_is_no_lead(random):
    began = anytime(random, 25)
    signal = {Channel.state("signal", "A"): pulses(began + 800, 5000, "clear", "stop")}
    own = {Channel.state("section", "TA"): pulses(began, 5000, "clear", "occupied")}
    assert said(began + 2000, signal, own, length=3000) == []
    assert said(began + 2000, signal, length=3000) != []


def test_a_change_within_the_clocks_uncertainty_may_be_an_effect(random):
    starts = anytime(random, 25)
    signal = {Channel.state("signal", "A"): pulses(starts - 200, 400, "clear", "stop")}
    assert said(starts, signal, uncertainty_ms=500) == []
    assert said(starts, signal) != []


def test_a_failed_throw_is_compared_with_other_throws_and_not_with_idle_time(random):
    throws = np.sort(at_hours(random, DAYS.repeat(20), 6, 10))
    own = {POINT: pulses(throws, 4000, "normal", "moving")}
    route = {Channel.state("route", "A-B"): pulses(throws - 300, 5000, "free", "setting")}
    findings = found(random.choice(throws, 30, False) + 8000, route, own)
    assert (findings.trigger.state, findings.leads) == ("moving", [])


def test_a_second_lead_is_looked_for_among_the_times_of_the_first(random):
    throws = anytime(random, 3000)
    is_wet = (random.random(240) < 0.25).repeat(36)
    wet_throws = throws[is_wet[(throws - START) // (10 * MINUTE)]]
    others = rain(is_wet) | {POINT: pulses(throws, 4000, "normal", "moving")}
    assert said(random.choice(wet_throws, 25, False) + 1500, others) == [
        "within 2 s after Point 4 changed to “moving”",
        "with rain above 0 mm/h",
    ]


def test_hundreds_of_unrelated_contacts_give_no_lead(random):
    contacts = {
        Channel.state("contact", str(n)): pulses(anytime(random, 6000), 200_000, "up", "down")
        for n in range(200)
    }
    findings = found(anytime(random, 12), contacts)
    assert findings.tried > 2000
    assert findings.leads == []


@pytest.mark.parametrize("kind", KINDS)
def test_a_short_run_of_the_benchmark(kind):
    leads, is_first = trial(kind, 1, days=(45, 45), episodes=(30, 30))
    assert leads == [] if kind == "none" else is_first


def test_a_real_log_gives_the_known_order_of_things_and_no_lead_for_random_moments(
    outside_data, random
):
    reports = defaultdict(list)
    with (outside_data / "centrix" / "relay-log.csv").open() as file:
        for row in csv.DictReader(file):
            at = to_ms(datetime.fromisoformat(row["dt"]).replace(tzinfo=UTC))
            reports[row["asset"]].append((at, int(row["transition"].endswith("UP"))))
    traces = {}
    for name, own in reports.items():
        times, codes = np.array(sorted(own)).T
        is_new = np.diff(codes, prepend=-1) != 0
        trace = StateTrace(times[is_new], codes[is_new], 0 * codes[is_new], ["down", "up"], [""])
        traces[Channel.state("contact", name)] = trace
    red = traces.pop(Channel.state("contact", "S5 RGE"))
    others = [Neighbour(*each, SpanSet()) for each in traces.items()]
    week = int(red.times[0]), int(red.times[-1])

    def leads(starts):
        starts = np.sort(starts)
        return find_leads(
            Record(starts, starts + 50, UTC, SpanSet([week]), {}, lambda: others)
        ).leads

    reds = random.choice(red.times[red.changes_to("up")], 25, False)
    assert circumstance(leads(reds)[0].candidate) == "within 2 s after TE TR changed to “down”"
    assert [leads(random.integers(*week, 25)) for _ in range(3)] == [[], [], []]
