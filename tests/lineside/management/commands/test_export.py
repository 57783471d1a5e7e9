import json

import pytest
from django.core.management import call_command

from exports import listing
from exports.bundle.check import check_bundle
from journal.append import append
from journal.errors import InputError
from journal.models import Event
from tests.reports.support import beats, fault


@pytest.fixture
def export(site, capsysbinary):
    append(site, beats(60, "07:00") + fault("1", "08:00", "09:00", text="Скретница"))

    def run(*arguments):
        call_command("export", "--site", "lipa", *map(str, arguments))
        return capsysbinary.readouterr().out

    return run


def types(content):
    return [json.loads(line)["type"] for line in content.splitlines()]


def test_without_filters_the_whole_record_goes_to_stdout_and_that_is_journalled(export):
    assert types(export("--format", "jsonl")) == [
        "source.heartbeat",
        "fault.raised",
        "fault.cleared",
    ]
    assert "command line" in Event.objects.get(type="export.made").actor


def test_filters_are_those_of_the_search(export):
    assert types(export("--text", "skretnica")) == ["fault.raised"]
    found = export("--type", "fault", "--type", "source", "--to", "2.3.2026. 08:30")
    assert types(found) == ["source.heartbeat", "fault.raised"]


def test_the_format_follows_the_files_name(export, tmp_path):
    assert export("--output", tmp_path / "evidence.ZIP") == b""
    assert check_bundle(tmp_path / "evidence.ZIP").problems == []


def test_a_folder_gets_a_file_named_after_the_site(export, tmp_path):
    export("--format", "csv", "--semicolons", "--output", tmp_path)
    (written,) = tmp_path.glob("lineside-lipa-*.csv")
    assert written.read_text("utf-8-sig").startswith("time;site;")


def test_a_failed_export_leaves_the_older_file_alone(export, tmp_path, monkeypatch):
    def refuse(event):
        raise InputError("half way")

    monkeypatch.setattr(listing, "_row", refuse)
    (older := tmp_path / "events.pdf").write_text("older")
    with pytest.raises(InputError, match="half way"):
        export("--output", older)
    assert [(path, path.read_text()) for path in tmp_path.iterdir()] == [(older, "older")]


def test_a_missing_folder_is_bad_input(export, tmp_path):
    with pytest.raises(InputError, match=r"absent/a\.csv: No such file"):
        export("--output", tmp_path / "absent" / "a.csv")
