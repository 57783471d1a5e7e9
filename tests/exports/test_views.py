import json

import pytest

from exports import work
from exports.models import ExportJob
from journal.append import append
from journal.models import Event, Grant
from tests.support.events import event

EXPORT = "/admin/export/"


def downloaded(response):
    return [json.loads(line) for line in b"".join(response.streaming_content).splitlines()]


def test_the_export_is_what_the_search_shows(morning, client_as):
    client = client_as("maintainer", morning)
    assert "4 events" in client.get(f"{EXPORT}?site=lipa&cursor=x").text
    response = client.post(f"{EXPORT}?site=lipa", {"format": "jsonl"}, follow=True)
    assert "attachment" in response["Content-Disposition"]
    assert [each["position"] for each in downloaded(response)] == [1, 2, 3, 5]
    assert Event.objects.get(type="export.made").actor == "maintainer-lipa"


def test_the_whole_record_can_be_asked_for(morning, client_as):
    form = {"format": "jsonl", "background": "on"}
    assert len(downloaded(client_as("signaller").post(EXPORT, form, follow=True))) == 5


def test_other_sites_stay_out_of_it(morning, other_site, client_as):
    append(other_site, [event("section.changed", "A1", data={"state": "clear"})])
    client, form = client_as("maintainer", other_site), {"format": "jsonl"}
    assert {each["site"] for each in downloaded(client.post(EXPORT, form, follow=True))} == {"vrba"}
    assert client.post(f"{EXPORT}?site=lipa", form).status_code == 404
    assert client.post(f"{EXPORT}?row=lipa:1", form).status_code == 400


def test_viewers_and_strangers_may_not_export(morning, client, client_as):
    assert client_as("viewer").post(f"{EXPORT}?site=lipa", {"format": "csv"}).status_code == 403
    assert "login" in client.post(EXPORT, {"format": "csv"})["Location"]
    assert not ExportJob.objects.exists()


def test_a_job_is_its_makers_alone_and_only_while_they_have_the_right(morning, client_as):
    maker, other = client_as("maintainer", morning), client_as("administrator")
    maker.post(EXPORT, {"format": "csv"})
    page = ExportJob.objects.get().get_absolute_url()
    urls = [page, f"{page}progress/", f"{page}file/"]
    assert [maker.get(url).status_code for url in urls[:2]] == [200, 200]
    assert [other.get(url).status_code for url in urls] == [404] * 3
    Grant.objects.filter(role="maintainer").update(role="viewer")
    assert [maker.get(url).status_code for url in urls] == [404] * 3


@pytest.mark.parametrize(
    ("query", "format", "named"), [("from=<soon>", "csv", "&lt;soon&gt;"), ("", "doc", "doc")]
)
def test_bad_input_is_explained(morning, client_as, query, format, named):
    response = client_as("maintainer").post(f"{EXPORT}?{query}", {"format": format})
    assert (response.status_code, named in response.text) == (400, True)


def test_after_a_pulled_drive_the_same_file_goes_to_another(morning, client_as, stick):
    client = client_as("maintainer")
    assert "Write to drive STICK" in client.get(EXPORT).text
    stick.mounted.clear()
    page = client.post(EXPORT, {"format": "csv", "drive": stick}, follow=True).text
    assert "The file is not on the drive" in page
    assert "safe to remove" not in page
    stick.mounted.add(stick)
    job = ExportJob.objects.get()
    page = client.post(job.get_absolute_url(), {"drive": stick}, follow=True).text
    assert "safe to remove" in page
    assert [path.name for path in stick.iterdir()] == [job.file_name]


def test_sites_that_may_only_be_viewed_are_named_as_left_out(morning, other_site, client_as):
    client = client_as("maintainer", morning)
    Grant.objects.create(user=Grant.objects.get().user, role="viewer", site=other_site)
    for query in ("", "?row=lipa:1&row=vrba:1"):
        assert "does not allow exports: Vrba." in client.get(EXPORT + query).text


def test_more_ticks_than_an_address_holds(site, client_as):
    append(site, [event("note") for _ in range(1200)])
    client, rows = client_as("maintainer"), " ".join(f"lipa:{n}" for n in range(2, 1202))
    address = client.post(f"{EXPORT}ticked/", {"rows": rows, "q": "x"})["Location"]
    page = client.get(address).text
    assert (len(address) < 100, "1199 events" in page, "left out: 1." in page) == (True,) * 3
    client.post(address, {"format": "jsonl"})
    work.run(ExportJob.objects.get().pk)
    assert ExportJob.objects.get().done == 1199
