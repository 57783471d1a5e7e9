from datetime import timedelta
from io import BytesIO

import openpyxl
import pypdf
import pytest

from diagnostics.counters.book import counter_book
from diagnostics.models import CounterUse
from journal.append import append
from journal.times import parse_instant
from tests.support.events import derive, event

START = parse_instant("2026-03-02T08:00Z")
BOOK = "/admin/sites/lipa/counters/?from=2026-03-01&to=2026-03-03"


def count(site, *values, element="A"):
    uses = [
        event(
            "counter.incremented",
            element,
            START + timedelta(seconds=n),
            data={"counter": "call_on", "value": value},
        )
        for n, value in enumerate(values)
    ]
    append(site, uses)
    derive(site)


def uses(site):
    return counter_book(site, START, START + timedelta(days=1))[0].uses


def test_odd_values_and_derived_uses_are_marked(site, client_as):
    count(site, 1, 4, 4, 2, 5)
    CounterUse.objects.filter(value=5).update(derived=True)
    marks = ["", "Skipped: 2–3", "Value repeated", "Went back from 4", ""]
    assert [use.irregularity for use in uses(site)] == marks
    page = client_as("viewer").get(BOOK).text
    for mark in (*marks, "Values skipped or repeated", "Derived from a contact"):
        assert mark in page


def test_a_viewers_files_hold_every_use_and_name_the_filter(site, client_as):
    count(site, *range(1001, 1504))
    count(site, 7777, element="B")
    client, address = client_as("viewer"), f"{BOOK}&element=A"
    assert "1–500 of 503 uses" in client.get(address).text
    about, _, listed = openpyxl.load_workbook(BytesIO(client.get(f"{address}&format=xlsx").content))
    assert about["D2"].value == "Only the element A"
    assert [cell.value for cell in listed["D"][1:]] == list(range(1001, 1504))
    pages = pypdf.PdfReader(BytesIO(client.get(f"{address}&format=pdf").content)).pages
    first, last = pages[0].extract_text(), pages[-1].extract_text()
    assert "1001" in first
    assert "1503" in last
    assert "Only the element A" in last
    assert "is not a time" in client.get(f"{address}&from=soon&format=pdf").text


@pytest.mark.parametrize(
    ("role", "entered"), [("signaller", ("Ana", "Lamp out")), ("maintainer", ("", ""))]
)
def test_only_a_signaller_adds_a_name_and_a_reason(site, client_as, role, entered):
    count(site, 1, 2)
    forged = {"counter": "call_on", "position": 2, "person": "Nobody", "note": "forged"}
    append(site, [event("counter.explained", "A", data=forged)])
    form = {"person": "Ana", "reason": "Lamp out"}
    page = client_as(role).post(f"{BOOK}&use={uses(site)[0].key}", form, follow=True)
    assert [(use.actor, use.note) for use in uses(site)] == [entered, ("", "")]
    assert ("Entered by signaller-all" in page.text) == (role == "signaller")
