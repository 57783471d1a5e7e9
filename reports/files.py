"""An issued report as a file, and the response that downloads one."""

from collections.abc import Callable
from typing import Any, NamedTuple

import msgspec
from django.http import HttpResponse
from django.utils.http import content_disposition_header
from msgspec.structs import asdict

from journal.times import format_instant
from presentation.documents import xlsx
from reports.content import FORMAT
from reports.display.pdf import report_pdf
from reports.display.workbook import report_workbook
from reports.models import Report


def as_json(report: Report) -> dict[str, Any]:
    """The stored content, with every figure spelt out and the ratios added."""
    content = asdict(report.content)
    findings = report.content.findings
    without = findings.total_without_late_windows
    del content["findings"]
    document = {
        "format": FORMAT,
        "site": report.site.code,
        "kind": report.kind,
        "first_day": report.first_day,
        "last_day": report.last_day,
        "revision": report.revision,
        "issued_at": format_instant(report.issued_at),
        **content,
        **asdict(findings),
        "verdict": report.verdict,
        "total": findings.total.as_json(),
        "total_without_late_windows": without.as_json() if without else None,
        "routes": [line.as_json() for line in findings.routes],
        "elements": [line.as_json() for line in findings.elements],
        "parties": [line.as_json(findings.total) for line in findings.parties],
        "signed_off": _sign_off(report),
        "trend": [
            {"day": point.first_day, **point.figures.as_json()} for point in report.content.trend
        ],
    }
    plain: dict[str, Any] = msgspec.to_builtins(document)
    return plain


def _sign_off(report: Report) -> dict[str, Any] | None:
    if not (signed := report.signed) or not signed.signed_at:
        return None
    time, note = format_instant(signed.signed_at), signed.signed_note
    return {"revision": signed.revision, "actor": signed.signed_by, "time": time, "note": note}


def json_text(document: dict[str, Any]) -> bytes:
    return msgspec.json.format(msgspec.json.encode(document)) + b"\n"


class FileFormat(NamedTuple):
    content_type: str
    render: Callable[[Report], bytes]


FORMATS = {
    "pdf": FileFormat("application/pdf", report_pdf),
    "xlsx": FileFormat(xlsx.CONTENT_TYPE, report_workbook),
    "json": FileFormat("application/json", lambda report: json_text(as_json(report))),
}


def render(report: Report, format: str) -> bytes:
    return FORMATS[format].render(report)


def file_name(report: Report, format: str) -> str:
    term = report.first_day.isoformat() if report.kind == "day" else f"{report.first_day:%Y-%m}"
    revision = f"-r{report.revision}" if report.revision > 1 else ""
    return f"lineside-{report.site.code}-{term}{revision}.{format}"


def download(content: bytes, name: str) -> HttpResponse:
    headers = {"Content-Disposition": content_disposition_header(True, name)}
    return HttpResponse(content, FORMATS[name.rpartition(".")[2]].content_type, headers=headers)
