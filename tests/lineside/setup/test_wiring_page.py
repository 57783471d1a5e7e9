"""The wiring page: what it proposes, what it keeps, and what recording does to the past."""

import io
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.utils import translation
from python_calamine import CalamineWorkbook

from history.events import history_of
from history.wiring import SiteWiring
from journal import stream, times
from lineside.setup.channels import Channels, draft_of
from lineside.setup.meanings import Meaning, meanings_in, rewired
from lineside.setup.spreadsheet import channel_workbook
from loggers.yaml_files import parse_yaml
from reports.availability import measure
from reports.models import Report
from reports.periods import Period
from reports.schedule import issue_due
from signalbox.replay.state import state_at
from tests.diagnostics.support import START, alarms, at, feed
from tests.history.support import contact, derived, wire
from tests.lineside.setup.support import edit, record_wiring, trains, url
from tests.support.events import derive

BY_HAND = """
settle_ms: 40
elements:
  A: {kind: signal, states: {clear: [A HR, A DR], caution: A HR}}
  1: {kind: point, states: {normal: 1 N, reverse: 1 R}, otherwise: lost, locked: not 1 L}
  X: {kind: crossing, island: B, states: {closed: DOWN, lowering: not UP, warning: LIGHTS}}
  L: {kind: line, states: {clear: L T}, consent: {given: L G}, toward: {Stara Lipa: L G}}
faults:
  - {element: X, code: mains_lost, severity: disturbance, when: not MAINS, text: On battery}
counters:
  - {element: 1, counter: throw_occupied, when: 1 E}
"""


@pytest.fixture
def client(site, client_as):
    return client_as("administrator", site)


def in_force(site, time=None):
    return history_of(site).corrections.wirings.at(time or times.now()).wiring


def meanings(site):
    return Channels(site, draft_of(site)).meanings


def send_sheet(client, content, name="channels.csv"):
    form = {"sheet": SimpleUploadedFile(name, content), "upload": ""}
    return client.post(url("wiring"), form, follow=True).text


def test_changing_one_contact_leaves_the_rest_of_a_written_wiring_as_it_is():
    wiring = parse_yaml(BY_HAND, SiteWiring)
    for name, own in meanings_in(wiring, str).items():
        swapped = rewired(wiring, {name: [e._replace(down=not e.down) for e in own]}, str).wiring
        assert swapped != wiring
        back = rewired(swapped, {name: own}, str).wiring
        assert {c: set(m) for c, m in meanings_in(back, str).items()} == {
            c: set(m) for c, m in meanings_in(wiring, str).items()
        }
        assert [(list(e.states), e.otherwise, e.island) for e in back.elements.values()] == [
            (list(e.states), e.otherwise, e.island) for e in wiring.elements.values()
        ]
        assert (back.faults, back.counters, back.settle_ms) == (wiring.faults, wiring.counters, 40)


@pytest.mark.parametrize(
    ("lit", "aspect"),
    [("HGE", "caution"), ("HGE HHGE", "preliminary_caution"), ("RGE DGE", "stop"), ("", "dark")],
)
def test_the_proposed_wiring_reads_two_yellows(site, client, lit, aspect):
    lamps = ("RGE", "HGE", "HHGE", "DGE")
    feed(site, *(contact(0, f"S {e}", "up" if e in lit.split() else "down") for e in lamps))
    record_wiring(client, site)
    assert derived(site, "S") == [(0, aspect)]


def test_a_signal_of_which_only_the_red_lamp_is_logged_is_not_dark_when_it_clears(site, client):
    feed(site, contact(0, "S RGE", "up"), contact(1, "S RGE", "down"))
    record_wiring(client, site)
    assert derived(site, "S") == [(0, "stop"), (60, "caution")]


def test_correcting_one_inverted_contact_corrects_last_weeks_replay_alarms_and_figures(
    site, client
):
    day = 24 * 60
    feed(site, *trains(4), contact(0, "ECR", "up"), contact(20, "ECR", "down"))
    feed(site, contact(30, "ECR", "up"), contact(day, "A_TR", "up"))
    edit(client, "ECR", ("5", "fault:red_lamp_failed", "up"))
    record_wiring(client, site)
    issue_due(site, START + timedelta(days=1))
    derive(site)

    def told(minute):
        down_s = measure(site, Period(START, at(60))).elements["5"].down_s
        faults = [each.code for each in state_at(site, at(minute)).faults]
        return faults, [each.raised_at for each in alarms(site)], down_s

    assert told(25) == ([], [at(0)], 50 * 60)
    client.post(url("wiring"), {"tick": "ECR", "action": "invert"})
    position = stream.head(site).position
    shown = record_wiring(client, site, "preview")
    assert "This changes 2 alarms and 1 issued report." in shown.text
    assert stream.head(site).position == position

    record_wiring(client, site)
    assert told(25) == (["red_lamp_failed"], [at(20)], 10 * 60)
    issue_due(site, times.now())
    assert Report.objects.filter(site=site, superseded=True).exists()

    page = client.get(url("corrections"))
    assert "ECR → Fault 5, while the contact is down: main red lamp failed" in page.text
    assert [row["is_overruled"] for row in page.context["rows"]] == [False, True]
    undo = {"undo": page.context["rows"][0]["event"].position, "reason": "it was right"}
    assert "This changes 2 alarms" in client.post(url("corrections"), undo).text
    client.post(url("corrections"), undo | {"record": ""})
    derive(site)
    assert told(25) == ([], [at(0)], 50 * 60)


def test_a_change_for_all_time_keeps_what_differed_between_periods(site, client):
    feed(site, *trains(4))
    record_wiring(client, site)
    edit(client, "A_TR", ("A", "section:clear", "down"))
    week = {"holds": "period", "start": "2024-03-04 09:10", "end": "2024-03-04 09:20"}
    assert record_wiring(client, site, **week).status_code == 302
    edit(client, "B_TR", ("B", "section:occupied", "down"))
    record_wiring(client, site)
    for minute, clear in ((5, "A_TR"), (15, "not A_TR"), (25, "A_TR")):
        elements = in_force(site, at(minute)).elements
        assert (elements["A"].states, elements["B"].states) == (
            {"clear": clear},
            {"occupied": "not B_TR"},
        )


def test_what_was_refused_or_taught_is_remembered_and_exported(site, client, tmp_path):
    feed(site, *trains(2, "Odsek {} slobodan"))
    edit(client, "5 HR", ("", "unused", "up"))
    edit(client, "Odsek A slobodan", ("A", "section:clear", "up"))
    client.post(url("wiring"), {"teach": "Odsek A slobodan"})
    record_wiring(client, site)
    feed(site, contact(0, "Odsek D slobodan", "up"))
    assert Channels(site, draft_of(site)).changes == {
        "Odsek D slobodan": [Meaning("D", "section", "clear")]
    }
    (file := tmp_path / "wiring.yaml").write_bytes(client.get(url("wiring_file")).content)
    before = in_force(site)
    call_command("wiring", str(file), "--site", "lipa", "--reason", "again", stdout=io.StringIO())
    assert in_force(site) == before


def test_a_wiring_that_makes_no_sense_or_was_changed_meanwhile_is_not_recorded(site, client):
    feed(site, *trains(2))
    position = stream.head(site).position
    edit(client, "A_TR", ("A", "section:clear", "up"))
    assert "cannot be of two kinds" in edit(client, "door", ("A", "point:normal", "up")).text
    assert "cannot be of two kinds" in record_wiring(client, site).text
    edit(client, "door", ("", "unused", "up"))
    assert "look again" in record_wiring(client, site, seen="what another page showed").text
    assert stream.head(site).position == position


def test_a_maintainer_prepares_and_previews_but_cannot_record(site, client_as):
    feed(site, *trains(2))
    maintainer = client_as("maintainer", site)
    edit(maintainer, "door", ("Hut", "disturbance:door_open", "up"))
    assert "This changes 1 alarm" in record_wiring(maintainer, site, "preview").text
    assert record_wiring(maintainer, site).status_code == 403
    assert client_as("viewer", site).get(url("wiring")).status_code == 403
    record_wiring(client_as("administrator", site), site)
    assert [each.element for each in alarms(site)] == ["Hut"]


def test_the_check_notices_an_inverted_track_relay(site, client):
    feed(site, *trains(4))
    wire(site, "elements: {A: {kind: section, states: {clear: not A_TR}}}")
    told = [each.text for each in client.get(url("site")).context["findings"]]
    assert "These are “occupied” most of the time. Is a contact inverted? A." in told


def test_points_are_proposed_from_behaviour_and_a_repeater_is_pointed_out(site, client):
    moves = ((0, "W3 plus", "up"), (7, "W3 plus", "down"), (7.1, "W3 minus", "up"))
    moves += ((9.9, "W3 minus", "down"),)
    feed(site, *(contact(10 * n + m, name, to) for n in range(4) for m, name, to in moves))
    feed(
        site,
        *(
            contact(10 * n + m, "5 EK", to)
            for n in range(4)
            for m, to in ((0.5, "up"), (1, "down"))
        ),
    )
    feed(site, *trains(4))
    assert meanings(site)["W3 minus"] == [Meaning("W3", "point", "reverse")]
    assert "moves with 5 HR" in client.get(url("wiring")).text


@pytest.mark.parametrize("language", ["en", "sr", "hr"])
def test_the_spreadsheet_comes_back_whole_in_any_language(site, other_site, client, language):
    wire(other_site, BY_HAND)
    feed(other_site, contact(0, "=1+1", "up"))
    with translation.override(language):
        workbook = channel_workbook(Channels(other_site))
    assert CalamineWorkbook.from_filelike(io.BytesIO(workbook)).get_sheet_by_index(0).height == 16
    assert "the log does not have" in send_sheet(client, workbook, "channels.xlsx")
    assert meanings(site) == meanings(other_site)


def test_a_spreadsheet_as_people_save_it_changes_only_what_it_says(site, client):
    feed(site, *trains(2), contact(0, "007", "up"))
    sheet = (
        "Kanali, 2026\r\n\r\nnote;CONTACT;Element;Kind;State;While the contact is\r\n"
        "x;a_tr;A;Section;occupied;DOWN\r\n;7;Šuma;Signal;two yellows;1\r\n;B_TR;;;;\r\n"
        ";door;;;;\r\n"
    )
    assert "3 contacts were changed" in send_sheet(client, sheet.encode("cp1250"))
    assert draft_of(site).meanings == {
        "A_TR": [Meaning("A", "section", "occupied", down=True)],
        "007": [Meaning("Šuma", "signal", "preliminary_caution")],
        "B_TR": [],
    }


def test_a_spreadsheet_with_a_mistake_is_refused_whole_with_its_line(site, client):
    feed(site, *trains(2))
    head = "contact,element,kind,state,while\nA_TR,A,section,clear,down\n"
    told = send_sheet(client, f"{head}B_TR,B,section,normal,up\nC_TR,C,section,clear,\n".encode())
    assert "Line 3: “normal” is not understood in the column State. Use one of: clear;" in told
    assert "Line 4: “” is not understood in the column While the contact is." in told
    assert "exactly one column" in send_sheet(client, b"time,element\n1,2\n")
    assert draft_of(site).meanings == {}
