import msgspec
import pytest
from msgspec.structs import replace

from history.events import history_of
from history.layouts import layout_at
from interlocking.loader import load_layout, parse_layout
from journal.append import append
from signalbox.editor.sketch import sketch_of
from signalbox.layouts import load_layout_into
from tests.signalbox.support import at, events, section
from tests.support.events import derive

EDITOR = "/admin/sites/lipa/editor/"
LIPA = load_layout("lipa")
DAY_S = 86_400


@pytest.fixture
def client(site, client_as):
    load_layout_into(site, replace(LIPA, title="First"), time=at(0))
    load_layout_into(site, LIPA, time=at(10 * DAY_S))
    return client_as("administrator", site)


def renamed(**names):
    sketch = sketch_of(LIPA)
    sections = [replace(each, name=names.get(each.id, each.id)) for each in sketch.sections]
    return {"sketch": msgspec.json.encode(replace(sketch, sections=sections)).decode()}


def save(client, drawn, **answers):
    return client.post(EDITOR, client.post(EDITOR, drawn).context["carried"] | answers)


def has_siding(site, *days):
    return ["Siding" in layout_at(site, at(day * DAY_S)).sections for day in days]


def test_the_preview_lists_the_differences_and_records_nothing(client, site):
    preview = client.post(EDITOR, renamed(T4="Siding"))
    assert "Section</th><td>Siding</td><td>T4</td>" in preview.text
    assert layout_at(site) == LIPA


def test_we_were_wrong_replaces_the_present_version_and_no_earlier_one(client, site):
    save(client, renamed(T4="Siding"), holds="wrong", reason="misread the plan")
    assert has_siding(site, 5, 11, 30) == [False, True, True]
    recorded = events(site, "layout.loaded")[-1]
    assert (recorded.actor, recorded.data["reason"]) == ("administrator-lipa", "misread the plan")


def test_a_changed_railway_holds_from_its_date(client, site):
    save(client, renamed(T4="Siding"), holds="changed", since="2026-03-22", reason="relaid")
    assert has_siding(site, 19, 21) == [False, True]


@pytest.mark.parametrize(
    ("answers", "problem"),
    [
        ({"reason": "x"}, "Choose whether"),
        ({"holds": "wrong"}, "required"),
        ({"holds": "wrong", "since": "2026-03-22", "reason": "x"}, "A date belongs"),
        ({"holds": "changed", "since": "some day", "reason": "x"}, "some day"),
        ({"holds": "wrong", "reason": "x", "compared_with": "older"}, "meanwhile"),
    ],
)
def test_a_refused_answer_keeps_the_drawing(client, site, answers, problem):
    drawn = renamed(T4="Siding")
    answer = save(client, drawn, **answers)
    assert problem in answer.text
    assert answer.context["carried"]["sketch"] == drawn["sketch"]
    assert layout_at(site) == LIPA


def test_a_renamed_element_keeps_its_history_unless_the_log_has_both_names(client, site):
    append(site, [section(name, 60, "occupied") for name in ("T1", "T2", "T4")])
    derive(site)
    drawn = renamed(T4="Siding", T3="Stub", T1="T2", T2="T1")
    assert client.post(EDITOR, drawn).context["form"].aliases == [("T4", "Siding", True)]
    save(client, drawn, holds="wrong", reason="x", alias=["T4", "T1"])
    assert history_of(site).corrections.aliases == {"T4": "Siding"}


def test_a_simulated_site_changes_only_from_now(client, site):
    site.simulated = True
    site.save()
    save(client, renamed(T4="Siding"), holds="wrong")
    assert has_siding(site, 11) == [False]
    assert "Siding" in layout_at(site).sections


def test_a_mistake_is_never_saved(client, site):
    answer = client.post(EDITOR, renamed(T4="T1") | {"compared_with": ""}, follow=True)
    assert "Another element is called “T1” too." in answer.text
    assert layout_at(site) == LIPA


def test_the_drawing_and_the_layout_in_force_download_as_layout_files(client, site, client_as):
    drawn = client.post(EDITOR, renamed(T4="Siding") | {"download": ""})
    assert parse_layout(drawn.content, "x")[0].sections["Siding"].use == "siding"
    viewer = client_as("viewer", site)
    assert parse_layout(viewer.get("/admin/sites/lipa/layout.yaml").content, "x")[0] == LIPA
    assert viewer.get(EDITOR).status_code == 403


def test_continue_leads_only_to_this_server(client):
    assert client.get(EDITOR, {"next": "/admin/"}).context["next"] == "/admin/"
    assert client.get(EDITOR, {"next": "//elsewhere.example/"}).context["next"] == ""
