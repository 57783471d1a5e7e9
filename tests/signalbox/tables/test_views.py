import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from history.layouts import layout_at
from interlocking.loader import load_layout
from journal.models import Event
from signalbox.layouts import load_layout_into
from tests.interlocking.layout.railjson.building import railjson
from tests.support.runs import run_scenario

TABLE = reverse("tables:table", args=["lipa"])
LOAD = reverse("tables:load", args=["lipa"])
YARD = railjson(
    {"a": 500}, detectors=[("a", 200)], buffers=[("a", 500)], signals=[("<i>", "a", 190, ">")]
)


def upload(client, content):
    return client.post(
        LOAD, {"file": SimpleUploadedFile("yard.json", content.encode())}, follow=True
    )


def test_a_viewer_reads_and_downloads_the_table(site, client_as):
    viewer = client_as("viewer", site)
    assert "has no layout" in viewer.get(TABLE).text
    assert viewer.get(reverse("tables:download", args=["lipa", "json"])).status_code == 404
    load_layout_into(site, load_layout("lipa"))
    page = viewer.get(TABLE).text
    assert "A-C2" in page and "<svg" in page and LOAD not in page
    download = viewer.get(reverse("tables:download", args=["lipa", "json"]))
    assert download["Content-Disposition"] == 'attachment; filename="lipa-table.json"'
    assert len(download.json()["routes"]) == 12


@pytest.mark.parametrize("role", ["viewer", "maintainer", "signaller"])
def test_only_an_administrator_loads_a_layout(site, client_as, role):
    assert upload(client_as(role, site), json.dumps(YARD)).status_code == 403
    assert layout_at(site) is None


def test_another_sites_administrator_sees_nothing(site, other_site, client_as):
    load_layout_into(site, load_layout("lipa"))
    stranger = client_as("administrator", other_site)
    for url in (TABLE, LOAD, reverse("tables:download", args=["lipa", "pdf"])):
        assert stranger.get(url).status_code == 404


def test_loading_is_recorded_under_the_persons_name(site, client_as):
    page = upload(client_as("administrator", site), json.dumps(YARD)).text
    assert "The layout is loaded." in page
    assert "&lt;i&gt;-stop1" in page and "<i>" not in page
    assert Event.objects.get(site=site, type="layout.loaded").actor == "administrator-lipa"


def test_a_mistake_is_shown_with_its_line(site, client_as):
    page = upload(client_as("administrator", site), '{"track_sections":\n[').text
    assert "yard.json:2: error" in page
    assert layout_at(site) is None


def test_a_locked_route_holds_the_layout(site, client_as):
    run_scenario(site, "lipa", "1 set-route A C1\n10 wait")
    assert "release A-C1 first" in upload(client_as("administrator", site), json.dumps(YARD)).text
    assert layout_at(site).name == "lipa"
