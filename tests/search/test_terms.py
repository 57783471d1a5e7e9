import pytest

from journal.append import append
from search.filters import parse_search
from search.paging import page
from tests.support.events import derive, event

FAULT = {"code": "detection_lost", "severity": "fault"}
WET = {"code": "ballast_wet", "severity": "disturbance"}
# Each query, and the positions that it finds.
FOUND = {
    "point failure": [3],
    "skretnice kvarovi": [3],
    "track circuit": [2, 5, 6],
    "track circuits faults": [5],
    "K2 faults": [5],
    "fault": [3, 5],
    "fault cleared": [4, 6],
    "kvar": [3],
    "сметња": [5],
    '"T1+"': [7],
    "t1−": [8],
    "T1": [7, 8],
}


@pytest.mark.parametrize("digested", [False, True])
def test_the_trades_words_find_each_fault_once(site, digested):
    states = [("point.changed", "1", "normal"), ("section.changed", "K2", "clear")]
    append(site, [event(type, name, data={"state": state}) for type, name, state in states])
    derive(site)
    faults = [
        (f"fault.{end}", *each)
        for each in (("1", FAULT), ("K2", WET))
        for end in ("raised", "cleared")
    ]
    append(site, [event(type, name, data=data) for type, name, data in faults])
    append(site, [event("noted", name) for name in ("T1+", "T1-")])
    if digested:
        derive(site)
    found = {q: page(parse_search({"q": q}, [site])).events for q in FOUND}
    assert {q: sorted(each.position for each in own) for q, own in found.items()} == FOUND
