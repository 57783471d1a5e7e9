"""A site that is archived, beside one that gets the same events and never is."""

import os
import random
from collections import Counter
from datetime import timedelta
from functools import partial

import pytest
from django.apps import apps
from msgspec.structs import replace

from diagnostics import passes
from diagnostics.maintenance.periodic.operations import count_operations
from diagnostics.models import Alarm, Occurrence, Reading
from history.archive.returning import bring_back
from history.correcting import clock_correction, wiring_correction
from history.deriving import catch_up, rebuild
from history.events import events_at, history_of
from history.models import Derived, Overlay
from history.wiring import SiteWiring
from journal import audit, stream
from journal.append import append
from journal.archive.reading import archived_until, files_of, files_out
from journal.errors import ArchiveError
from journal.verify import verify_site
from lineside.operations import archive as operations
from lineside.setup.preview import preview
from loggers.yaml_files import parse_yaml
from signalbox.replay.state import last_states
from tests.diagnostics.curves.support import throws
from tests.diagnostics.rules.support import rule, save
from tests.diagnostics.support import at
from tests.history.support import BY, SIGNAL, alias, contact, set_clock, undo, wire
from tests.history.test_any_order import Story, history_rows, random_contacts
from tests.journal.archive.support import archive, chain, day, traffic
from tests.support.events import derive, event

# These say how far back to look for changes, or are of one site's own keys and positions.
_NOT_COMPARED = ("ChangedHour", "Overlay", "PendingWork", "RuleVersion")
_LOCAL = ("id", "site_id", "key", "topic", "series", "memory", "longest_interval_s", "state")


def figures(site):
    """Every derived row that stays in the database."""
    rows = Counter()
    for model in apps.get_models():
        if issubclass(model, Derived) and not model._meta.proxy:
            if model.__name__ in _NOT_COMPARED or model.__name__.endswith("Snapshot"):
                continue
            names = [field.attname for field in model._meta.concrete_fields]
            names = [name for name in names if name not in _LOCAL]
            found = model.objects.filter(site=site).values_list(*names)
            rows.update(f"{model.__name__} {row}" for row in found)
    return rows


@pytest.fixture
def twins(site, other_site, folder, monkeypatch):
    """Does the same to both sites. `twins.archive` archives the first alone."""
    monkeypatch.setattr(operations, "EVENTS_A_FILE", 300)

    def both(action, *arguments):
        for each in (site, other_site):
            result = action(each, *arguments)
        return result

    def archive_one(before):
        archive(site, before, folder)
        # Their positions stay the same.
        while stream.head(other_site).position < stream.head(site).position:
            audit.record(other_site, "journal.archived", {"events": 0}, actor="ana")

    def check():
        both(derive)
        assert figures(site) == figures(other_site)

    both.archive, both.check = archive_one, check
    return both


def relays(first_day, days, source="relays"):
    return [
        contact(minute, name, state, source=source)
        for hour in range(24 * first_day, 24 * (first_day + days))
        for minute, name, state in [
            (60 * hour + 5, "RGE", "down"),
            (60 * hour + 5, "DGE", "up"),
            (60 * hour + 6, "DGE", "down"),
            (60 * hour + 6, "RGE", "up"),
            (60 * hour + 6, "HGE", "down"),
        ]
    ]


def in_order(*some):
    return sorted((each for events in some for each in events), key=lambda each: each.time)


@pytest.fixture
def wired(twins, site):
    twins(append, [wiring_correction(site, parse_yaml(SIGNAL, SiteWiring), **BY)])
    twins(append, in_order(traffic(0, 3), relays(0, 3)))
    twins(derive)
    twins.archive(day(3))
    return twins


def test_the_present_goes_on_without_the_files(wired, site, other_site, folder):
    assert Overlay.objects.filter(site=site).count() < Overlay.objects.count() / 4
    out = list(files_out(site))
    folder.rename(folder.with_name("away"))
    wired.check()
    assert last_states(site, day(3)) == last_states(other_site, day(3))
    wired(append, in_order(traffic(3, 1), relays(3, 1)))
    wired(wire, SIGNAL.replace("dark", "stop"), 3 * 1440 + 600)
    wired.check()
    assert last_states(site, day(3.5)) == last_states(other_site, day(3.5))
    assert list(files_out(site)) == out
    for first, last, nth in [(-1, 9, 30), (0.5, 3.5, 65), (1, 2, 0)]:
        asked = "1", "point", (day(first), day(last)), nth
        counted = count_operations(history_of(site), *asked)
        assert counted == count_operations(history_of(other_site), *asked)
        assert counted[0] >= 24


def crossing_and_voltage(first_day, days):
    """Every hour a closure for the train of `traffic`, and the voltage of its track circuit."""
    for hour in range(24 * first_day, 24 * (first_day + days)):
        start = day(0) + timedelta(hours=hour)
        for second, state in [(20, "warning"), (28, "lowering"), (36, "closed"), (99, "open")]:
            data = {"state": state, "island": "S1"}
            yield event("crossing.changed", "X", start + timedelta(seconds=second), data=data)
        for second, volts in [(5, 2), (70, 0.1), (80, 0.2), (200, 2), (300, 2)]:
            data = {"quantity": "track_voltage", "value": volts + hour / 1000, "unit": "V"}
            yield event("measurement.taken", "S1", start + timedelta(seconds=second), data=data)


def test_rules_curves_and_trends_go_on_across_the_cut(twins, site):
    def send(first_day, days):
        kinds = (traffic, partial(relays, source="logger"), crossing_and_voltage)
        curves = throws(range(24 * first_day, 24 * (first_day + days), 3))
        twins(append, in_order(curves, *(kind(first_day, days) for kind in kinds)))
        twins.check()

    twins(save, rule("lasts", 30, "RGE down"))
    send(0, 2)
    twins.archive(day(2))
    out = list(files_out(site))
    send(2, 1)
    assert list(files_out(site)) == out
    assert Reading.objects.filter(site=site, time__gt=day(2), derived=True).count() > 100
    twins(save, rule("together", 5, "RGE down", "DGE up"))
    twins.check()
    assert Occurrence.objects.filter(site=site, ref="together").count() == 72


def test_an_archived_event_is_read_from_its_file(wired, site, other_site):
    def shown(of, position):
        local = ("_state", "site_id", "hash", "recorded_at")
        found = map(vars, events_at(of, position))
        return [{name: value for name, value in e.items() if name not in local} for e in found]

    some = Overlay.objects.filter(site=other_site).order_by("position")[9].position
    assert not Overlay.objects.filter(site=site, position=some).exists()
    assert len(shown(site, some)) == 2
    assert shown(site, some) == shown(other_site, some)


def test_a_late_event_brings_back_only_what_follows_it(wired, site):
    late = event("point.changed", "1", day(2) + timedelta(seconds=11), data={"state": "lost"})
    wired(append, [late])
    wired.check()
    assert 0 < files_out(site).count() < files_of(site).count()


def test_corrections_and_a_rebuild_reach_into_the_archive(wired, site, other_site, folder):
    steps = [
        (set_clock, 40, 0, 600, 2000),
        (alias, "P1", "1"),
        (wire, SIGNAL.replace("RGE", "not RGE"), 100, 900),
        (lambda each: audit.withdraw(each, "logger", 30, 90, **BY),),
        (lambda each: undo(each, history_of(each).corrections.made[1].position),),
        (rebuild,),
    ]
    for step in steps:
        wired(*step)
        wired.check()
        wired.archive(day(3))
        assert files_out(site).count() == files_of(site).count()
    assert list(folder.glob("superseded/lipa/*"))
    assert verify_site(site).problem is None
    bring_back(site, files_of(site))
    expected = history_rows(other_site, comparable_with_other_sites=True)
    assert history_rows(site, comparable_with_other_sites=True) == expected


def test_a_preview_sees_the_archive_and_leaves_it_out(wired, site, other_site):
    left = chain(site)
    one, other = (preview(e, [clock_correction(e, "logger", 60, **BY)]) for e in (site, other_site))
    assert one == other
    assert one.altered
    assert chain(site) == left


def test_without_the_files_corrections_and_rebuilds_are_refused(wired, site, folder):
    folder.rename(folder.with_name("away"))
    before = figures(site)
    for refused in (
        lambda: set_clock(site, 40),
        lambda: alias(site, "P", "1"),
        lambda: rebuild(site),
    ):
        with pytest.raises(ArchiveError, match="is missing"):
            refused()
    derive(site)
    assert figures(site) == before


def test_without_the_files_late_events_wait_and_alarms_go_on(wired, site, other_site, folder):
    folder.rename(folder.with_name("away"))
    fault = {"code": "detection_lost", "severity": "fault"}
    late = event("fault.raised", "2", day(1), data=fault, source="depot")
    # It was stored while the files were at hand.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("journal.append.archived_records", lambda *_: {})
        wired(append, [late, replace(late, id="now", element="3", time=day(3.1))])
    for _ in range(2):
        catch_up(site)
    codes = set(Alarm.objects.filter(site=site).values_list("element", "code"))
    assert {("3", "detection_lost"), ("", "event_passed_over")} <= codes
    assert ("2", "detection_lost") not in codes
    assert "is missing" in site.projection_failures.get().error

    folder.with_name("away").rename(folder)
    wired.check()


@pytest.mark.parametrize("seed", range(int(os.environ.get("HISTORIES", 1))))
def test_any_history_gives_the_same_whenever_it_is_archived(twins, site, seed, monkeypatch):
    rng = random.Random(seed)
    story = Story(rng, site)
    monkeypatch.setattr(operations, "EVENTS_A_FILE", rng.choice([120, 1_000]))
    monkeypatch.setattr(passes, "_LASTING_EVERY", rng.choice([12, 5_000]))
    more = [replace(e, id=f"{n}{e.id}") for n in range(2) for e in random_contacts(rng)]
    waiting = in_order(map(story.as_recorded, [*story.true, *more]))
    for late in [waiting.pop(rng.randrange(len(waiting))) for _ in range(2)]:
        waiting.insert(rng.randrange(len(waiting)), late)
    for correction in rng.sample(story.corrections, 3):
        waiting.insert(rng.randrange(len(waiting)), correction)
    twins(append, story.right)
    was_archived = False
    while waiting:
        size = rng.choice([30, 100])
        twins(append, waiting[:size])
        waiting = waiting[size:]
        twins.check()
        twins.archive(at(rng.choice([60, 800])))
        was_archived |= archived_until(site) is not None
    assert was_archived
    before = figures(site)
    rebuild(site)
    assert figures(site) == before
