import io
import os
from pathlib import Path

import pytest
from django.http import QueryDict

from exports.extract import Extract
from exports.formats import export, find_format
from exports.selection import select
from journal.append import append
from journal.models import Site
from tests.support.events import derive, event


@pytest.fixture
def morning(site):
    """Five events, of which the last arrives late and the fourth is a heartbeat."""
    fault = {"code": "detection_lost", "severity": "fault", "text": "Скретница č ć đ"}
    append(
        site,
        [
            event("point.changed", "1", "2026-03-02T08:00:00.120Z", data={"state": "lost"}),
            event("fault.raised", "1", "2026-03-02T08:00:01Z", data=fault),
            event("fault.cleared", "1", "2026-03-02T08:30Z", data={"code": "detection_lost"}),
            event("source.heartbeat", None, "2026-03-02T08:31Z", data={"interval_s": 600}),
            event("section.changed", "T1", "2026-03-02T07:00Z", data={"state": "clear"}),
        ],
    )
    derive(site)
    return site


@pytest.fixture
def exported():
    def content(format, query="", **options):
        selection = select(QueryDict(query), Site.objects.all(), background=True)
        target = io.BytesIO()
        export(Extract(selection, "ana"), find_format(format, **options), target)
        return target.getvalue()

    return content


@pytest.fixture
def stick(tmp_path, settings, monkeypatch):
    """A folder that passes for a mounted drive, since mounting a real one takes privileges.
    Take it out of `stick.mounted` to pull it."""

    class Stick(type(tmp_path)):
        mounted = set()

    settings.LINESIDE_DRIVE_ROOTS = [tmp_path / "media"]
    folder = Stick(tmp_path / "media" / "ana" / "STICK")
    folder.mkdir(parents=True)
    Stick.mounted.add(folder)
    is_mount = os.path.ismount
    monkeypatch.setattr(os.path, "ismount", lambda at: Path(at) in Stick.mounted or is_mount(at))
    return folder
