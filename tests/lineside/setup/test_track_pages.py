"""Learning or loading a layout through the pages, and the names that join it to the log."""

import io
import json
import re
import shlex
from datetime import date
from importlib.resources import files

import pytest
from django.core.management import call_command

from diagnostics.inference.settings import settings_of
from history.events import history_of
from history.layouts import layout_at
from interlocking.loader import load_layout
from journal import stream
from journal.models import Event
from lineside.setup.names import compare_names
from reports.availability import measure
from reports.periods import Period
from signalbox.layouts import load_layout_into
from signalbox.replay.state import state_at
from tests.diagnostics.support import at, feed
from tests.interlocking.layout.railjson.building import railjson
from tests.lineside.setup.support import accept, edit, trains, upload_layout, url
from tests.support.events import derive, event
from tests.support.runs import run_scenario

YARD = railjson(
    {"a": 500}, detectors=[("a", 200)], buffers=[("a", 500)], signals=[("<i>", "a", 190, ">")]
)


@pytest.fixture
def client(site, client_as):
    return client_as("administrator", site)


@pytest.fixture
def lipa(site):
    load_layout_into(site, load_layout("lipa"))


def example(name):
    return files("interlocking").joinpath(f"examples/{name}.yaml").read_text()


def renamed(to="M9"):
    return example("lipa").replace("M4", to)


def logged(name, kind="point", state="reverse"):
    if not kind:
        return event("fault.raised", name, at(0), data={"code": "x", "severity": "fault"})
    return event(f"{kind}.changed", name, at(0), data={"state": state})


def shown(site, minute=1):
    return {each.element: each.data["state"] for each in state_at(site, at(minute)).elements}


def test_learning_shows_its_evidence_and_then_records_wiring_track_and_inference(site, client):
    feed(site, *trains(4, "{} GM"))
    assert "no track was learnt" in client.get(url("learn")).text
    for name in "ABC":
        edit(client, f"{name} GM", (name, "section:clear", "up"))
    position, review = stream.head(site).position, client.get(url("learn"))
    assert "C leads into A: 4 of 4 trains." in review.text
    assert stream.head(site).position == position

    edit(client, "door", ("", "unused", "up"))
    assert "learn it again" in accept(client, review).text
    accept(client, client.get(url("learn")), infer="on")
    derive(site)
    assert (shown(site, 11.5)["A"], layout_at(site, at(0)).signals.keys()) == ("occupied", {"5"})
    assert settings_of(history_of(site)).on
    assert client.get(url("site")).context["next"] == "replay"


def test_another_tools_file_is_shown_with_what_was_assumed_before_it_is_loaded(site, client):
    review = upload_layout(client, json.dumps(YARD), "yard.json")
    assert "What was assumed" in review.text and "every setting has its default" in review.text
    assert "&lt;i&gt;" in review.text and "<i>" not in review.text
    assert layout_at(site) is None
    accept(client, review)
    assert layout_at(site).signals.keys() == {"<i>"}
    assert Event.objects.get(site=site, type="layout.loaded").actor == "administrator-lipa"


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("eidsvoll.railml", ("11 points", "14 main signals", "32 detectors")),
        ("tiny-infra.railml", ("1 point", "13 signals", "9 routes")),
        ("pulheim.osm", ("8 points", "8 main signals")),
    ],
)
def test_real_stations_load_through_the_page(site, client, outside_data, name, counts):
    review = upload_layout(client, (outside_data / "layouts" / name).read_bytes(), name)
    assert [each for each in counts if each not in review.context["candidate"].summary] == []
    accept(client, review)
    derive(site)
    assert "<svg" in client.get(url("site")).context["svg"]


def test_a_mistake_is_shown_with_its_line(site, client):
    assert "yard.json:2: error" in upload_layout(client, '{"track_sections":\n[', "yard.json").text


def test_a_changed_layout_holds_from_now_on_unless_it_is_a_correction(site, client, lipa):
    review = upload_layout(client, renamed())
    assert "Signal</th><td>M9</td><td>M4</td><td></td>" in review.text
    assert "another place" not in review.text
    accept(client, review)
    assert "M9" in layout_at(site).signals and "M4" in layout_at(site, at(0)).signals
    accept(client, upload_layout(client, renamed()), holds="always")
    assert "M9" in layout_at(site, at(0)).signals


def test_another_stations_layout_needs_a_tick(site, client, lipa):
    review = upload_layout(client, example("dolina"))
    assert "Tick the box" in accept(client, review).text
    assert layout_at(site).name == "lipa"
    accept(client, review, another_place="on")
    assert layout_at(site).name == "dolina"


def test_a_review_that_is_out_of_date_is_shown_afresh(site, client, lipa):
    stale = upload_layout(client, renamed())
    accept(client, upload_layout(client, renamed("M8")))
    assert "<td>M9</td><td>M8</td>" in accept(client, stale).text
    assert "M8" in layout_at(site).signals


def test_a_locked_route_holds_the_layout(site, client):
    run_scenario(site, "lipa", "1 set-route A C1\n10 wait")
    assert "release A-C1 first" in accept(client, upload_layout(client, renamed())).text
    assert "M4" in layout_at(site).signals


def test_matches_are_offered_by_kind_and_never_for_another_number(site):
    offers = {
        ("Skretnica 1", ""): ["1"],
        ("Скретница бр. 02", ""): ["2"],
        ("Lipa W3", "point"): ["3"],
        ("signal b-1", ""): ["B1"],
        ("Odsek T 2", "section"): ["T2"],
        ("Skretnica 11", ""): [],
        ("Signal 4", ""): [],
        ("T-1", "signal"): [],
        ("Agregat", ""): [],
    }
    states = {"point": "normal", "section": "clear", "signal": "stop", "": ""}
    feed(site, *(logged(name, kind, states[kind]) for name, kind in offers))
    feed(site, logged("A", "section", "clear"), logged("2"))
    names = compare_names(site, load_layout("lipa"))
    assert {(each.name, each.kind): each.offers for each in names.unmatched} == offers
    assert {each.offers[0] for each in names.unmatched if each.is_likely} == {"1", "3", "B1", "T2"}
    assert names.clashes == [("A", "section", "signal")]


def test_loading_a_layout_joins_the_matched_names_to_it(site, client):
    feed(site, logged("Skretnica 1"), logged("Zapadna"))
    review = upload_layout(client, example("lipa"))
    assert "is: Point, or Signal" in accept(client, review, match=["1", "A"]).text
    accept(client, review)
    derive(site)
    assert shown(site) == {"1": "reverse", "Zapadna": "reverse"}
    assert "match nothing in the layout: Zapadna." in client.get(url("site")).text

    form = {"logged": "Zapadna", "match": "2", "reason": "the old name", "record": ""}
    client.post(url("names"), form)
    derive(site)
    assert shown(site) == {"1": "reverse", "2": "reverse"}


def test_the_command_prints_a_command_for_each_match(site):
    feed(site, logged("Skretnica 1"), logged("Agregat", ""))
    told, quiet = io.StringIO(), io.StringIO()
    call_command("layout", "load", "lipa", "--site", "lipa", stdout=quiet, stderr=told)
    assert "No match was found for: Agregat" in told.getvalue()
    [offered] = [each for each in told.getvalue().splitlines() if "lineside element" in each]
    call_command(*shlex.split(offered)[1:], stdout=quiet)
    assert shown(site) == {"1": "reverse"}


def test_an_element_keeps_its_history_and_its_life_through_a_renaming(site, client, lipa):
    def change(**fields):
        form = {f"element-{key}": value for key, value in (fields | {"reason": "plan"}).items()}
        response = client.post(url("names"), form | {"record": ""})
        derive(site)
        return response

    feed(site, logged("1"), logged("2"))
    change(name="1", since="2024-01-01")
    assert "There is an element “2” already" in change(name="1", renamed="2").text
    assert "no element “9”" in change(name="9", renamed="10").text
    change(name="1", renamed="101", until="2030-01-01")
    assert shown(site).keys() == {"101", "2"}
    labels = re.findall(r">(\d+)</text>", client.get(url("site")).context["svg"])
    assert sorted(labels) == ["101", "2", "3", "4"]
    assert client.get(url("names")).context["stated"] == [
        ("101", ["1"], (date(2024, 1, 1), date(2030, 1, 1)))
    ]


def test_the_track_drawn_before_a_signal_at_the_edge_is_in_no_figure(site, client):
    feed(site, *(each for each in trains(4) if each.element != "C_TR"))
    accept(client, client.get(url("learn")))
    derive(site)
    assert "before 5" in layout_at(site).sections
    assert (
        measure(site, Period(at(0), at(30))).totals_over([Period(at(1), at(30))])[0].observed == 1
    )
    assert "before 5" not in "".join(
        each.text for each in client.get(url("site")).context["findings"]
    )
