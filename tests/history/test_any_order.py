"""Events and corrections in any order give what a rebuild gives, and what right data would have."""

import os
import random
from datetime import timedelta

import msgspec
import pytest
from msgspec.structs import replace

from diagnostics import passes
from history import deriving
from history.deriving import catch_up, rebuild
from history.events import standing_events
from history.models import Mention, Overlay
from history.wiring import SiteWiring
from interlocking.loader import load_layout
from journal import audit
from journal.append import append
from journal.audit import desk_event
from journal.events import DESK_SOURCE
from journal.times import format_instant
from search.models import EventText, HourCount
from signalbox.layouts import layout_event
from tests.diagnostics.support import at, derived_rows
from tests.diagnostics.test_arrival_order import random_history
from tests.history.support import contact, period
from tests.support.events import derive

CONTACTS = ["R", "G", "TR", "N", "V", "F", "K"]


def random_contacts(rng):
    for number in range(rng.choice([40, 120])):
        minute, ms = rng.randrange(40) * 3, rng.choice([0, 0, 5, 60, 150, 400])
        name, state = rng.choice(CONTACTS), rng.choice(["up", "down"])
        yield contact(minute, name, state, ms, source=rng.choice("aac"), id=f"k{number * 37 % 127}")


def random_wiring(rng):
    def term(name):
        return rng.choice([name, name, f"not {name}"])

    elements = {
        "A": {"kind": "signal", "states": {"stop": term("R"), "clear": "G"}, "otherwise": "dark"},
        "S1": {"kind": "section", "states": {"clear": term("TR")}},
        "2": {"kind": "point", "states": {"normal": "N", "reverse": term("V")}},
        "X": {"kind": "crossing", "states": {"closed": "N", "open": "V"}, "otherwise": "lowering"},
    }
    wiring = {
        "settle_ms": rng.choice([0, 100, 100]),
        "elements": {name: each for name, each in elements.items() if rng.random() < 0.85},
        "faults": [{"element": "1", "code": "lamp_failed", "when": [term("F"), "G"]}],
        "counters": [{"element": "2", "counter": "force_throw", "when": term("K")}],
    }
    wiring["faults"] *= rng.random() < 0.85
    order = {name: list(each["states"]) for name, each in elements.items()}
    return {"wiring": msgspec.to_builtins(msgspec.convert(wiring, SiteWiring)), "order": order}


def random_span(rng):
    first, last = sorted(rng.sample(range(0, 130, 3), 2))
    ends = {"from": format_instant(at(first)), "to": format_instant(at(last))}
    return {key: value for key, value in ends.items() if rng.random() < 0.7}


class Story:
    """What really happened, and how a careless railway came to record and correct it."""

    def __init__(self, rng, site):
        self.rng, self.made = rng, 0
        self.true = [*random_history(rng), *random_contacts(rng)]
        self.right = [self.correction("wiring.loaded", random_wiring(rng))]
        self.right.append(self.correction("wiring.loaded", random_wiring(rng) | random_span(rng)))
        if rng.random() < 0.6:
            loaded = layout_event(site, load_layout("lipa"), "ana", period(rng.randrange(60)), "x")
            self.right.append(self.correction("layout.loaded", loaded.data))
        self.ahead = timedelta(seconds=rng.choice([40, -40, 0.25, 3600, -900]))
        clock = {"source": "a", "at": format_instant(at(0))}
        self.corrections = [
            self.correction("clock.corrected", clock | {"ahead_s": 7, "drift_s_per_day": 90}),
            self.correction("clock.corrected", clock | {"ahead_s": self.ahead.total_seconds()}),
            self.correction("element.corrected", {"alias": "Point one"}, "P1"),
            self.correction("element.corrected", {"alias": "P1"}, "1"),
            self.correction("element.corrected", {"alias": "track relay"}, "TR"),
        ]
        for type, data, element in [
            ("clock.corrected", clock | {"source": "b", "ahead_s": 300} | random_span(rng), None),
            ("element.corrected", {"alias": "2"}, "1"),
            ("element.corrected", {"alias": "B"}, "Q"),
            ("wiring.loaded", random_wiring(rng) | random_span(rng), None),
        ]:
            mistake = self.correction(type, data, element)
            undoing = self.correction("correction.undone", {"correction": mistake.id, "type": type})
            self.corrections += [mistake, undoing]

    def correction(self, type, data, element=None):
        self.made += 1
        return desk_event(type, {**data, "reason": "x"}, at(900 + self.made), "ana", element)

    def as_recorded(self, true):
        names = {"1": ["1", "P1", "Point one", "1 "], "TR": ["TR", "track relay"]}
        element = self.rng.choice(names.get(true.element, [true.element]))
        time = true.time + self.ahead if true.source == "a" else true.time
        return replace(true, element=element, time=time)

    def mistaken(self):
        """Events that do not belong, from a source that also has right ones or from another."""
        source = self.rng.choice(["a", "b", "junk"])
        some = self.rng.sample([each for each in self.true if each.source != "planner"], 8)
        return [
            replace(
                each, source=source, id=os.urandom(4).hex(), time=each.time + timedelta(minutes=2)
            )
            for each in some
        ]


def history_rows(site, *, comparable_with_other_sites=False):
    events = standing_events(site).exclude(source=DESK_SOURCE)
    texts = EventText.objects.filter(site=site).filter(actor=None)
    tables = [
        events.values_list("time", "source", "id", "part", "type", "element", "data_json"),
        site.elements.values_list("name", "kind", "station"),
        Mention.objects.filter(site=site).values_list(
            *["element", "type", "source", "events", "first_time"]
        ),
        texts.values_list("words", "first_time", "last_time"),
    ]
    if not comparable_with_other_sites:
        tables += [model.objects.filter(site=site).values_list() for model in (Overlay, HourCount)]
    rows = {(str(row), 1) for table in tables for row in table}
    return rows | derived_rows(site, comparable_with_other_sites=comparable_with_other_sites)


@pytest.mark.parametrize("seed", range(int(os.environ.get("HISTORIES", 4))))
def test_corrections_in_any_order_give_what_right_data_gives(site, other_site, seed, monkeypatch):
    rng = random.Random(seed)
    story = Story(rng, site)
    append(other_site, [*story.right, *story.true])
    derive(other_site)

    monkeypatch.setattr(deriving, "STEP", rng.choice([30, 5_000]))
    monkeypatch.setattr(passes, "_LASTING_EVERY", rng.choice([12, 5_000]))
    waiting = [*map(story.as_recorded, story.true), *story.right, *story.corrections]
    rng.shuffle(waiting)
    to_withdraw = []
    while waiting or to_withdraw:
        size = rng.choice([1, 3, 20, 60])
        append(site, waiting[:size])
        waiting = waiting[size:]
        if waiting and rng.random() < 0.2:
            positions = append(site, mistaken := story.mistaken()).positions
            to_withdraw.append((mistaken[0].source, positions[0], positions[-1]))
        elif to_withdraw and rng.random() < 0.5:
            audit.withdraw(site, *to_withdraw.pop(), actor="ana", reason="x")
        if rng.random() < 0.8:
            catch_up(site, thorough=rng.random() < 0.6, only_new=rng.random() < 0.3)
    derive(site)

    assert standing_events(site).filter(part__gt=0).exists()
    expected = history_rows(other_site, comparable_with_other_sites=True)
    assert history_rows(site, comparable_with_other_sites=True) == expected
    before = history_rows(site)
    rebuild(site)
    assert history_rows(site) == before
