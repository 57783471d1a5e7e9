from importlib.resources import files

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from history.layouts import layout_at
from interlocking.loader import load_layout
from signalbox.layouts import load_layout_into

LOAD = "/admin/sites/lipa/table/load/"


@pytest.fixture
def client(site, client_as):
    load_layout_into(site, load_layout("lipa"))
    return client_as("administrator", site)


def upload(client, text):
    return client.post(LOAD, {"file": SimpleUploadedFile("new.yaml", text.encode())})


def example(name):
    return files("interlocking").joinpath(f"examples/{name}.yaml").read_text()


def renamed():
    return example("lipa").replace("M4", "M9")


def test_a_changed_layout_is_previewed_and_then_loaded(client, site):
    preview = upload(client, renamed())
    assert "Signal</th><td>M9</td><td>M4</td><td></td>" in preview.text
    assert "another place" not in preview.text
    assert "M4" in layout_at(site).signals
    client.post(LOAD, {"checked": preview.context["checked"]})
    assert "M9" in layout_at(site).signals


def test_another_stations_layout_needs_a_tick(client, site):
    preview = upload(client, example("dolina"))
    form = {"checked": preview.context["checked"]}
    assert "another place" in client.post(LOAD, form).text
    assert layout_at(site).name == "lipa"
    client.post(LOAD, form | {"another_place": "on"})
    assert layout_at(site).name == "dolina"


def test_a_preview_that_is_out_of_date_is_shown_afresh(client, site):
    stale = {"checked": upload(client, renamed()).context["checked"]}
    other = upload(client, renamed().replace("M9", "M8"))
    client.post(LOAD, {"checked": other.context["checked"]})
    assert "<td>M9</td><td>M8</td>" in client.post(LOAD, stale).text
    assert "M8" in layout_at(site).signals
