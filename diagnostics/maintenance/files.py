"""The photos and documents of assets and fault records."""

from django.core.files.uploadedfile import UploadedFile
from django.db.models import QuerySet
from msgspec.structs import asdict, replace

from diagnostics.maintenance.entries import Batch, sign
from diagnostics.maintenance.events import FileData
from diagnostics.maintenance.models import AttachedFile, Entry
from journal.attachments import store_attachment


def files_of(entry: Entry) -> QuerySet[AttachedFile]:
    own = AttachedFile.standing(site=entry.site, is_open=True, data__entry=entry.key)
    return own.order_by("number")


def attach(entry: Entry, uploads: "list[UploadedFile[bytes]]", *, actor: str) -> None:
    stored = [store_attachment(each) for each in uploads]

    def fill(batch: Batch) -> None:
        for each in stored:
            batch.new(entry.element, FileData(entry=entry.key, **asdict(each)))

    sign(entry.site, actor, fill)


def detach(file: AttachedFile, *, actor: str) -> None:
    """Take a file off its entry. The journal still says that it was there."""
    sign(file.site, actor, lambda batch: batch.revise(file, replace(file.facts, removed=True)))
