import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from history.layouts import layout_at
from interlocking.loader import load_layout
from signalbox.layouts import load_layout_into
from tests.interlocking.layout.railjson.building import railjson

TABLE = reverse("tables:table", args=["lipa"])
LOAD = reverse("setup:load", args=["lipa"])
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
