"""The names that this version offers, found in the code, in the form of interface.txt."""

import io
import json
import re
from pathlib import Path

import msgspec
from django.core.management import call_command
from django.http import QueryDict
from drf_spectacular.generators import SchemaGenerator

import lineside
from diagnostics.alarms.queries import open_alarms
from diagnostics.maintenance.models import Job
from diagnostics.maintenance.work.jobs import WorkItem
from exports.bundle.manifest import BundleManifest
from exports.extract import Extract
from exports.selection import select
from exports.spreadsheets import write_csv
from interlocking.layout.file import LayoutFile
from interlocking.loader import example_names, load_layout
from interlocking.logic.assembly import COMMANDS
from interlocking.simulator.assembly import STEPS
from interlocking.table.derive import element_kinds
from journal.append import append
from journal.models import Site
from journal.seals import Seal
from journal.times import parse_instant
from journal.validation import STATES
from lineside.notifications import messages
from lineside.notifications.models import Subscription
from lineside.operations.supervision.supervisor import SUPERVISED
from loggers.files.profile import FIELDS, ImportProfile
from loggers.modbus.config import ModbusConfig
from loggers.opcua.config import OpcUaConfig
from presentation.wording import vocabulary
from reports.content import ReportContent
from reports.models import Report
from reports.schedule import issue_due
from tests.support.commands import command_parsers, options_of
from tests.support.events import event

_FILES = {
    "layout": LayoutFile,
    "profile": ImportProfile,
    "collector": ModbusConfig,
    "opcua": OpcUaConfig,
    "manifest": BundleManifest,
    "report": ReportContent,
    "seal": Seal,
}
# These members are keyed by the names of elements.
_BY_ELEMENT = {"points", "derailers", "substitutes"}


def offered(site):
    """`site` is an empty one, to make an export and notifications from."""
    return {
        *_commands(),
        *_outputs(),
        *(f"variable {name}" for name in variables()),
        *_api(),
        *_files(),
        *_railway(),
        *(f"code {code}" for code in vocabulary._FAULTS),
        *_csv_columns(site),
        *_webhooks(site),
    }


def variables():
    """Those that are read: checking one's form does not make it do anything."""
    platform = Path(lineside.__file__).parents[1]
    read = r'(?:environ\.get|_listed|_database)\(\s*["\']([A-Z_0-9]+)["\']'
    texts = (path.read_text(encoding="utf-8") for path in platform.rglob("*.py"))
    return {name for text in texts for name in re.findall(read, text)} - {SUPERVISED}


def _commands():
    for name, parser in command_parsers().items():
        yield f"command {name}"
        for option, choices in options_of(parser).items():
            yield f"command {name} {option}"
            yield from (f"command {name} {option} {choice}" for choice in choices)
    yield from (f"command ingest --map {field}" for field in FIELDS)


def _outputs():
    for command in ("layout table", "design"):
        output = io.StringIO()
        call_command(*command.split(), "lipa", "--format", "json", stdout=output)
        yield from _members(f"output {command} ", json.loads(output.getvalue()))


def _members(prefix, value):
    if isinstance(value, list):
        for item in value:
            yield from _members(prefix, item)
    elif isinstance(value, dict):
        for name, member in value.items():
            yield prefix + name
            if name not in _BY_ELEMENT:
                yield from _members(f"{prefix}{name}.", member)


def _api():
    document = SchemaGenerator().get_schema(public=True)
    parts = document["components"]["schemas"]
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"api {method.upper()} {path.removeprefix('/api/v1/')}"
            for parameter in operation.get("parameters", ()):
                if parameter["in"] == "query":
                    yield f"{route} ?{parameter['name']}"
            answers = {code: body for code, body in operation["responses"].items() if code < "300"}
            yield from (f"{route} {code}" for code in answers)
            for side, body in {"body": operation.get("requestBody", {}), **answers}.items():
                for content in body.get("content", {}).values():
                    yield from _keys(f"{route} {side} ", content["schema"], parts)
    yield from _keys("api error ", parts["Problem"], parts)


def _files():
    for name, model in _FILES.items():
        [schema], parts = msgspec.json.schema_components([model], schema_hook=lambda _: {})
        yield from _keys(f"file {name} ", schema, parts)


def _keys(prefix, schema, parts):
    """Dotted paths into a JSON Schema, and the words that each may hold."""
    if not isinstance(schema, dict):
        return
    if "$ref" in schema:
        schema = parts[schema["$ref"].rpartition("/")[2]]
    yield from (f"{prefix.rstrip('.')} {word}" for word in schema.get("enum", ()) if word)
    for name, member in schema.get("properties", {}).items():
        yield prefix + name
        yield from _keys(f"{prefix}{name}.", member, parts)
    alternatives = [each for key in ("anyOf", "oneOf", "allOf") for each in schema.get(key, ())]
    for inner in (schema.get("items"), schema.get("additionalProperties"), *alternatives):
        yield from _keys(prefix, inner, parts)


def _railway():
    yield from (f"step {verb}" for verb in (*COMMANDS, *STEPS))
    yield from (f"event {type} {state}" for type, states in STATES.items() for state in states)
    for example in example_names():
        yield from (f"example {example} {name}" for name in element_kinds(load_layout(example)))


def _csv_columns(site):
    """Numbered, since a script may read them by their place."""
    output = io.BytesIO()
    write_csv(Extract(select(QueryDict(), Site.objects.filter(pk=site.pk)), "ana"), output)
    titles = output.getvalue().decode("utf-8-sig").splitlines()[0].split(",")
    return [f"csv {number} {title}" for number, title in enumerate(titles, 1)]


def _webhooks(site):
    fault = {"code": "trailed", "severity": "fault"}
    append(site, [event("fault.raised", "1", "2026-03-02T08:00Z", data=fault)])
    now = parse_instant("2026-03-03T08:00Z")
    issue_due(site, now)
    [alarm], report = open_alarms([site], now), Report.objects.get(site=site)
    at_once, later = (Subscription(site=site, delay_min=each) for each in (0, 5))
    job = Job(number=1, data={"title": "Paint", "due": "2026-03-03"})
    for message in (
        messages.alarm_message(at_once, alarm, now),
        messages.alarm_message(later, alarm, now),
        messages.report_message(at_once, report, now),
        messages.reminder_message(at_once, site, [WorkItem(now.date(), job=job)], now),
        messages.trial_message(at_once, now),
    ):
        document = json.loads(message.payload)
        yield from _members(f"webhook {document['type']} ", document)
