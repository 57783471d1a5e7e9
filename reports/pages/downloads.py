from django.http import HttpResponse
from django.utils.http import content_disposition_header

from reports.files import FORMATS


def download(content: bytes, name: str) -> HttpResponse:
    headers = {"Content-Disposition": content_disposition_header(True, name)}
    return HttpResponse(content, FORMATS[name.rpartition(".")[2]].content_type, headers=headers)
