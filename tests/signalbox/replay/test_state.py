import msgspec
from hypothesis import given, settings
from hypothesis import strategies as st

from interlocking.loader import load_layout
from journal import times
from journal.append import append
from journal.events import DESK_SOURCE, WITHDRAWN
from journal.models import Event
from journal.sites import ensure_site
from signalbox.layouts import load_layout_into
from signalbox.replay.diagrams import diagram_at
from signalbox.replay.state import last_states, state_at
from tests.signalbox.support import START, at, section
from tests.support.events import derive, event
from tests.support.runs import run_scenario


def states(site, seconds):
    return {each.element: each.data["state"] for each in last_states(site, at(seconds))}


def test_the_state_is_each_elements_last_event_at_or_before_the_instant(site):
    run_scenario(site, "lipa", "1 set-route A C2\n20 occupy SA\n30 wait", start=START)
    assert states(site, -1) == {}
    assert [states(site, s)["1"] for s in (0.999, 1, 6)] == ["normal", "moving", "reverse"]
    assert [states(site, s)["A"] for s in (19.999, 20)] == ["limit_expect_stop", "stop"]
    assert states(site, 10)["A-C2"] == "locked"


changes = st.tuples(
    st.sampled_from("ABC"), st.integers(0, 4), st.sampled_from(["clear", "occupied"])
)


@settings(max_examples=25)
@given(history=st.lists(changes, max_size=12), order=st.randoms(), with_seq=st.booleans())
def test_arrival_order_changes_nothing(db, history, order, with_seq):
    site = ensure_site(f"s{Event.objects.count()}", "UTC")
    events = [
        # Where the sender counts, its ids are made to sort the other way.
        section(*change, seq=n, id=f"{99 - n}") if with_seq else section(*change, id=f"{n:02}")
        for n, change in enumerate(history)
    ]
    order.shuffle(events)
    append(site, events)
    for instant in range(5):
        in_time_order = sorted(history, key=lambda change: change[1])
        assert states(site, instant) == {n: state for n, s, state in in_time_order if s <= instant}


def test_a_withdrawn_import_and_other_sites_leave_no_trace(site, other_site):
    append(other_site, [section("B", 0, "occupied")])
    append(site, [section("A", 0, "clear"), section("A", 1, "occupied", source="mistake")])
    assert states(site, 2) == {"A": "occupied"}
    last_hash = bytes(Event.objects.get(site=site, position=2).hash).hex()
    data = {"source": "mistake", "first": 2, "last": 2, "last_hash": last_hash}
    append(site, [event(WITHDRAWN, source=DESK_SOURCE, data=data)])
    assert states(site, 2) == {"A": "clear"}


def test_an_event_from_a_clock_far_ahead_is_not_the_present_state(site):
    far_ahead = event("section.changed", "A", "2126-01-01T00:00Z", data={"state": "occupied"})
    append(site, [section("A", 0, "clear"), far_ahead])
    assert [each.data["state"] for each in state_at(site, times.now()).elements] == ["clear"]


def test_state_tells_open_faults_and_what_nobody_observed(site):
    beats = [event("source.heartbeat", None, at(s), data={"interval_s": 10}) for s in (0, 20, 100)]
    raised = {"code": "miscount", "severity": "fault"}
    fault = [
        event("fault.raised", "A", at(5), data=raised),
        event("fault.cleared", "A", at(15), data={"code": "miscount"}),
    ]
    append(site, [*beats, section("A", 0, "occupied"), *fault])
    derive(site)
    assert [len(state_at(site, at(s)).faults) for s in (4.999, 5, 14.999, 15)] == [0, 1, 1, 0]
    observed = [state_at(site, at(s)).elements[0].observed for s in (20, 20.001, 99.999, 100, 101)]
    assert observed == [True, False, False, True, False]


def test_old_history_keeps_the_layout_of_its_day(site):
    lipa = load_layout("lipa")
    signals = {name: signal for name, signal in lipa.signals.items() if name != "M1"}
    load_layout_into(site, lipa, time=at(0))
    load_layout_into(site, msgspec.structs.replace(lipa, signals=signals), time=at(100))
    drawn = ['data-element="M1"' in diagram_at(site, at(s)).diagram for s in (-50, 99.999, 100)]
    assert drawn == [True, True, False]
