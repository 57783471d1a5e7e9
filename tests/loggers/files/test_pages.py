import json
from hashlib import sha256

import pytest
from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from journal import files
from journal.models import Site
from loggers.files import uploads
from loggers.files.imports import imports
from loggers.files.models import SavedProfile, Upload
from tests.loggers.files.support import ingest, log, stored, story

LOG = "Datum;Vreme;Uređaj;Stanje\n13.03.2026.;09:00;<b>X</b>;pao\n13.03.2026.;09:30;<b>X</b>;stao\n"
EVENT = {"source": "logger", "id": "1", "time": "2026-03-02T08:00:00Z", "type": "x"}


def upload(client, text=LOG, **fields):
    file = SimpleUploadedFile("dnevnik.csv", text.encode("cp1250"))
    return client.post(reverse("ingest:upload"), {"file": file, "site": "lipa", **fields})


def press(client, url, button, **changes):
    """Submit the form as the page offers it."""
    form = client.get(url).context["form"]
    offered = {field.name: field.value() for field in form if field.value()}
    return client.post(url, offered | changes | {button: ""}, follow=True)


def test_from_preview_to_import_to_withdrawal(site, client_as, tmp_path, any_store):
    client = client_as("maintainer", site)
    url = upload(client).url
    assert "&lt;b&gt;X&lt;/b&gt;" in client.get(url).text
    assert "is not known to mean on or off" in press(client, url, "import").text
    checked = press(client, url, "check", on="pao", off="stao", save_as="Relay room")
    assert (checked.context["summary"].added, stored()) == (2, [])
    assert "Imported" in press(client, url, "import").text
    assert story() == ["08:00 raised <b>X</b> fault", "08:30 cleared <b>X</b> fault"]
    assert not files.exists(Upload.objects.get().stored_name)

    [run] = imports(site)
    assert (run.actor, run.files) == ("maintainer-lipa", ["dnevnik.csv"])
    kept = reverse("ingest:recorded", args=["lipa", run.number])
    digest = sha256(LOG.encode("cp1250")).hexdigest()
    assert all(each in client.get(kept).text for each in (digest, "Europe/Belgrade", "stao"))
    assert client.get(kept, {"original": digest}).getvalue() == LOG.encode("cp1250")
    withdraw = reverse("ingest:withdraw", args=["lipa", run.number])
    client.post(withdraw, {"reason": ""})
    assert len(stored()) == 2
    assert "Withdrawn" in client.post(withdraw, {"reason": "a test file"}, follow=True).text
    assert stored() == []
    assert "<h2>Withdrawn</h2>" in client.get(url).text
    assert "Events added: 2." in ingest(log(tmp_path, LOG), "--profile", "Relay room").out


def test_messages_name_the_pages_fields_and_no_options(site, client_as):
    client = client_as("maintainer", site)
    refused = press(client, upload(client).url, "check")
    assert "with “Words for on, with commas” and" in refused.context["problem"]
    assert "--" not in refused.context["problem"]
    assert {each.name for each in refused.context["form"] if each.help_text} == {
        "on",
        "off",
        "rows",
        "skip_bad_rows",
    }


def test_messages_are_in_the_users_language(site, client_as):
    client = client_as("maintainer", site)
    client.cookies[settings.LANGUAGE_COOKIE_NAME] = "sr-latn"
    assert "nije poznato da li stanje" in press(client, upload(client).url, "check").text


def test_the_guess_and_its_consequence_come_before_anything_is_written(site, client_as):
    client = client_as("maintainer", site)
    url = upload(client, "time,relay,state\n2026-03-02 09:00,TA TR,1\n").url
    assert "the file gives 1 relay change, no faults." in client.get(url).text
    assert stored() == []
    press(client, url, "import")
    assert story() == ["08:00 contact.changed TA TR up"]


def test_naming_the_chosen_site_again_makes_no_second_one(site, client_as):
    client = client_as("administrator")
    upload(client, new_site="Lipa")
    assert Upload.objects.get().site_code == "lipa"
    assert "not both" in upload(client, new_site="breza").text


def test_a_profile_stays_with_its_site(site, other_site, client_as):
    client, stranger = client_as("maintainer", site), client_as("maintainer", other_site)
    press(client, upload(client).url, "check", save_as="Hut 7")
    assert "Hut 7" in client.get(reverse("ingest:upload")).text
    assert "Hut 7" not in stranger.get(reverse("ingest:upload")).text
    press(stranger, upload(stranger, site="vrba").url, "check", save_as="Hut 7")
    assert sorted(SavedProfile.objects.values_list("site_code", flat=True)) == ["lipa", "vrba"]


def test_a_large_file_waits_for_a_worker(site, client_as, monkeypatch):
    monkeypatch.setattr(uploads, "WHILE_YOU_WAIT_BYTES", 10)
    client = client_as("maintainer", site)
    url = upload(client).url
    waiting = press(client, url, "import", on="pao", off="stao")
    assert (waiting["Refresh"], stored()) == ("2", [])
    uploads.run_due()
    assert client.get(url).context["summary"].added == len(stored()) == 2


def test_only_an_administrator_of_everything_creates_a_site(site, client_as):
    assert "new_site" not in client_as("administrator", site).get(reverse("ingest:upload")).text
    client = client_as("administrator")
    url = upload(client, site="", new_site="breza").url
    press(client, url, "import", on="pao", off="stao", timezone="Europe/Zagreb")
    assert Site.objects.get(code="breza").timezone == "Europe/Zagreb"


@pytest.mark.parametrize("claim", [{"source": "lineside"}, {"actor": "boss"}, {"type": "login.x"}])
def test_only_an_administrator_imports_events_in_other_names(claim, site, client_as):
    for role, imported in (("maintainer", 0), ("administrator", 1)):
        client = client_as(role, site)
        press(client, upload(client, json.dumps(EVENT | claim)).url, "import")
        assert len(imports(site)) == imported


@pytest.mark.parametrize("role", ["viewer", "signaller"])
def test_other_roles_cannot_import(role, site, client_as):
    assert upload(client_as(role, site)).status_code == 403


def test_uploads_and_imports_are_not_for_other_sites_users(site, other_site, client_as, tmp_path):
    url = upload(client_as("maintainer", site)).url
    ingest(log(tmp_path, LOG), "--on", "pao", "--off", "stao", "--map=time=2", "--map=element=3")
    stranger = client_as("maintainer", other_site)
    assert stranger.get(url).status_code == 404
    assert stranger.get(reverse("ingest:withdraw", args=["lipa", 1])).status_code == 404
    assert stranger.get(reverse("ingest:upload")).context["earlier"] == []
    assert "site" in upload(stranger).context["form"].errors
