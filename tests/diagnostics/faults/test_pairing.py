from itertools import permutations

import pytest

from diagnostics.faults.pairing import FaultEdge, pair
from diagnostics.models import Fault
from journal.sites import ensure_site
from tests.diagnostics.support import at, cleared, feed, raised

SEVERITIES = {"F": "fault", "D": "disturbance", "c": ""}


def marks(history):
    """`F1 c2` is a fault raised at minute 1 and cleared at 2. Ids follow the written order."""
    return [
        FaultEdge(at(int(word[1:])), None, str(number), "logger", number, SEVERITIES[word[0]], "")
        for number, word in enumerate(history.split())
    ]


@pytest.mark.parametrize(
    ("history", "expected"),
    [
        ("F1 c2", [(1, 1, 2)]),
        ("c1 F2", [(2, 2, None)]),
        ("F1 F2 c3 c4", [(1, 1, 3)]),
        # At equal times a clear closes an earlier raise, whichever has the lower id...
        ("F1 F2 c2", [(1, 1, 2), (2, 2, None)]),
        ("F1 c2 F2", [(1, 1, 2), (2, 2, None)]),
        # ...and otherwise the simultaneous one.
        ("F1 c1", [(1, 1, 1)]),
        ("c1 F1", [(1, 1, 1)]),
        ("F1 c2 c2 F2", [(1, 1, 2), (2, 2, 2)]),
        ("F1 c1 F1", [(1, 1, 1), (1, 1, None)]),
        ("F1 F1 c1", [(1, 1, 1)]),
        ("D1 c2", [(1, None, 2)]),
        ("D1 F2 D3 c4", [(1, 2, 4)]),
    ],
)
def test_pairing_in_every_order_of_arrival(history, expected):
    wanted = [tuple(minute and at(minute) for minute in each) for each in expected]
    for order in permutations(marks(history)):
        assert [(each.raised_at, each.down_from, each.cleared_at) for each in pair(order)] == wanted


def test_seq_goes_before_id():
    first, clear, second = marks("F1 c1 F1")
    numbered = [first._replace(seq=1), clear._replace(seq=3), second._replace(seq=2)]
    assert [each.cleared_at for each in pair(numbered)] == [at(1)]


def spans(site):
    return list(
        Fault.objects.filter(site=site).order_by("raised_at").values_list("raised_at", "cleared_at")
    )


def test_a_clear_that_arrives_before_its_raise(site):
    feed(site, cleared(5))
    assert spans(site) == []
    feed(site, raised(1))
    assert spans(site) == [(at(1), at(5))]


def test_refs_keep_overlapping_faults_apart_and_a_number_equals_its_text(site):
    feed(site, raised(1, ref=7), raised(2, ref="8"), cleared(3, ref=8), cleared(4, ref="7"))
    assert spans(site) == [(at(1), at(4)), (at(2), at(3))]


def test_another_source_may_clear_a_fault(site):
    feed(site, raised(1, source="a"), raised(2, source="b"), cleared(3, source="b"))
    assert spans(site) == [(at(1), at(3))]


@pytest.mark.parametrize(
    ("history", "expected"),
    [
        ("F1 D2 c9", [(1, 2)]),
        ("D1 F2 D3 D4 F5 F6 c9", [(2, 3), (5, 9)]),
        ("F1 D2 F3", [(1, 2), (3, None)]),
        ("F1 D2 F2 c9", [(1, 9)]),
    ],
)
def test_a_fault_that_eases_is_no_longer_down_whichever_event_comes_last(db, history, expected):
    words = history.split()
    for late in range(len(words)):
        site = ensure_site(f"late{late}", "UTC")
        events = [
            cleared(int(word[1:]))
            if word[0] == "c"
            else raised(int(word[1:]), severity=SEVERITIES[word[0]])
            for word in words
        ]
        feed(site, *events[:late], *events[late + 1 :])
        feed(site, events[late])
        assert Fault.objects.get(site=site).down_spans == [
            (at(start), end and at(end)) for start, end in expected
        ]
