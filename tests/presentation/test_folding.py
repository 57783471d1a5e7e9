import pytest

from journal.append import append
from search.filters import parse_search
from search.paging import page
from tests.support.events import derive, event

CASES = [
    ("skretnica", "СКРЕТНИЦА", True),
    ("скретн", "Skretnica", True),
    ("cacak", "Čačak", True),
    ("Čačak", "Чачак", True),
    ("cacak", "C\u030cac\u030cak", True),
    ("djordje", "Ђорђе", True),
    ("dorde", "Đorđe", True),
    ("ljig dzep", "Џеп и Љиг", True),
    ("A-C1", "route A-C1/T2", True),
    ("A-C1", "route A-C12", False),
    ("track 1", "track 12", False),
    ('"wet ballast"', "ballast is wet", False),
    ("„wet ballast“", "very wet ballast", True),
    ("wet ballast", "ballast is wet", True),
    ("w_t", "wet", False),
    ("we%last", "wet ballast", False),
    ("o'brien\\", "O'Brien", True),
]


@pytest.mark.parametrize("digested", [False, True])
def test_text_is_found_whatever_its_case_diacritics_and_script(site, digested):
    events = [
        event("noted", data={"text": text}, source=f"s{n}") for n, (_, text, _) in enumerate(CASES)
    ]
    append(site, events)
    if digested:
        derive(site)
    found = [
        (query, text, bool(page(parse_search({"q": query, "source": f"s{n}"}, [site])).events))
        for n, (query, text, _) in enumerate(CASES)
    ]
    assert found == CASES


def test_the_name_of_a_kind_finds_the_faults_of_its_elements(site):
    fault = {"code": "detection_lost", "severity": "fault"}
    append(site, [event("point.changed", "1", data={"state": "lost"})])
    append(site, [event("fault.raised", name, data=fault) for name in ("1", "K4")])
    derive(site)
    append(site, [event("fault.cleared", name, data=fault) for name in ("1", "K4")])
    found = page(parse_search({"q": "скретница detection"}, [site])).events
    assert [each.position for each in found] == [4, 2]
