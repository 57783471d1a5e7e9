"""Sends a finished export to the one who asked for it."""

from collections.abc import AsyncIterator

from asgiref.sync import sync_to_async
from django.db import connections
from django.http import FileResponse, Http404

from exports.formats import FORMATS
from exports.models import ExportJob
from journal import files


class _StreamedFile(FileResponse):
    block_size = 256 * 1024

    async def __aiter__(self) -> AsyncIterator[bytes]:
        # Under ASGI, Django would first read the whole file into memory. And a slow download
        # must not keep one of the few database connections.
        await sync_to_async(connections.close_all)()
        chunks = iter(self)
        while chunk := await sync_to_async(lambda: next(chunks, b""))():
            yield chunk


def response(job: ExportJob) -> FileResponse:
    """The job's file as a download. The caller checks that the job is the visitor's own."""
    if not job.sha256 or not files.exists(job.stored_name):
        raise Http404("The export is not ready, or has been deleted")
    download = _StreamedFile(
        files.open_file(job.stored_name),
        as_attachment=True,
        filename=job.file_name,
        content_type=FORMATS[job.format].content_type,
    )
    download["Content-Length"] = job.size
    return download
