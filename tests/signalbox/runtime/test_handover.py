"""What the runtime gives a site's railway from outside: its last layout's state, and the date."""

import pytest

from interlocking.layout.model import Layout
from interlocking.loader import load_layout
from signalbox.runtime.recovery import first_difference
from tests.interlocking.logic.crossing.building import crossing
from tests.signalbox.support import at, events, shown
from tests.support.runs import run_scenario

pytestmark = pytest.mark.django_db


def test_a_changed_layout_keeps_blocks_trains_and_open_faults(site):
    text = "1 block 3\n2 fail T2 miscount\n3 fail M4 red\n4 train 41 LW\n200 wait"
    run_scenario(site, "lipa", text)
    document = load_layout("lipa").to_document()
    del document["signals"]["M4"]
    changed = Layout.from_document(document)
    run_scenario(site, changed, "1 set-route A C1\n200 wait", start=at(300))

    assert shown(site, "3")["blocked"]
    assert (shown(site, "T1")["train"], shown(site, "T2")["state"]) == ("41", "occupied")
    faults = [(each.element, each.type) for each in events(site) if each.type.startswith("fault.")]
    assert faults == [("T2", "fault.raised"), ("M4", "fault.raised"), ("M4", "fault.cleared")]
    assert first_difference(site) is None


def test_X8_a_calendar_heater_follows_the_site_s_own_date(site):
    layout = crossing(heater={"control": "calendar"})
    run_scenario(site, layout, "1 wait", start="2026-10-31T22:30:00Z")
    assert "heater" not in shown(site, "X")
    run_scenario(site, layout, "2000 wait", start="2026-10-31T22:31:00Z")
    assert shown(site, "X")["heater"]
    assert first_difference(site) is None
