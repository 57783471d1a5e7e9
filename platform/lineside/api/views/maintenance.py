"""The maintenance system: its lists to read, and the entries that a person signs for."""

from collections.abc import Callable
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from msgspec.structs import asdict, replace
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from diagnostics.maintenance import models
from diagnostics.maintenance.book.queries import elements_of, restored_at
from diagnostics.maintenance.book.signing import sign_record
from diagnostics.maintenance.entries import changed_meanwhile, known_element, today
from diagnostics.maintenance.events import FaultData, Trouble
from diagnostics.maintenance.periodic.actions import find_test, record_test
from diagnostics.maintenance.periodic.due import due_by
from diagnostics.maintenance.words import RESTRICTIONS
from journal.access import Right
from journal.models import Site
from lineside.api.access import allowed_site, derived_site
from lineside.api.fields import Fields, InputSerializer, InstantField, OutputSerializer, TextField
from lineside.api.problems import RefusalError

_TAGS = ["maintenance"]


class DueTestSerializer(OutputSerializer):
    element = serializers.CharField()
    task = serializers.CharField()
    due = serializers.DateField(allow_null=True)


class DueSerializer(OutputSerializer):
    due = DueTestSerializer(many=True)


class DueQuerySerializer(InputSerializer):
    on = serializers.DateField(required=False, help_text="Without it, today")


class TestResultSerializer(InputSerializer):
    element = TextField(max_length=255)
    task = TextField(max_length=255)
    result = serializers.ChoiceField(("pass", "fail"))
    note = TextField(max_length=2_000, allow_blank=True, default="")
    time = InstantField(required=False, help_text="When it was done. Without it, now")
    checked = serializers.ListField(
        child=TextField(), default=list, help_text="The steps of the checklist that were done"
    )
    values = serializers.DictField(
        child=serializers.FloatField(), default=dict, help_text="What was measured, by name"
    )


class EntrySerializer(OutputSerializer):
    number = serializers.IntegerField()
    revision = serializers.IntegerField()
    signed_by = serializers.CharField()
    signed_at = InstantField()


def _findings() -> Fields:
    """What a person states in a fault record."""
    lines = ("reported_by", "symptom", "part", "cause", "remedy", "party")
    flags = ("kept_working", "no_fault_found", "wrong_side", "disputed", "cancelled")
    return {
        "reported_at": InstantField(),
        "attended_at": InstantField(allow_null=True),
        "restored_at": InstantField(allow_null=True),
        **{name: TextField(max_length=200, allow_blank=True) for name in lines},
        **{name: serializers.BooleanField() for name in flags},
        "trains_held": serializers.IntegerField(min_value=0, max_value=100_000, allow_null=True),
        "note": TextField(max_length=2_000, allow_blank=True),
    }


def _optional_findings() -> Fields:
    fields = _findings()
    for field in fields.values():
        field.required = False
    return fields


class FaultRecordSerializer(EntrySerializer):
    elements = serializers.ListField(child=serializers.CharField(allow_blank=True))

    def get_fields(self) -> Fields:
        return super().get_fields() | _findings()


class NewFaultRecordSerializer(InputSerializer):
    elements = serializers.ListField(child=TextField(max_length=255), min_length=1, max_length=200)
    reported_at = InstantField()

    def get_fields(self) -> Fields:
        return _optional_findings() | super().get_fields()


class CorrectionSerializer(InputSerializer):
    revision = serializers.IntegerField(help_text="The revision that is being corrected")
    reason = TextField(max_length=200, allow_blank=True, default="")

    def get_fields(self) -> Fields:
        return super().get_fields() | _optional_findings()


class AssetSerializer(EntrySerializer):
    element = serializers.CharField()
    part = serializers.CharField(help_text="Empty for the element as a whole")
    make = serializers.CharField()
    type = serializers.CharField()
    serial = serializers.CharField()
    supplier = serializers.CharField()
    warranty_until = serializers.DateField(allow_null=True)
    place = serializers.CharField()
    installed = serializers.DateField(allow_null=True)
    removed_at = InstantField(allow_null=True)
    replaces = serializers.IntegerField(allow_null=True)
    note = serializers.CharField()


class JobSerializer(EntrySerializer):
    element = serializers.CharField()
    title = serializers.CharField()
    owner = serializers.CharField()
    due = serializers.DateField()
    state = serializers.ChoiceField(("open", "done", "cancelled"))
    closed_at = InstantField(allow_null=True)
    note = serializers.CharField()


class RestrictionSerializer(EntrySerializer):
    element = serializers.CharField()
    state = serializers.ChoiceField(list(RESTRICTIONS))
    since = InstantField()
    lifted_at = InstantField(allow_null=True)
    note = serializers.CharField()


class EntryQuerySerializer(InputSerializer):
    after = serializers.IntegerField(
        min_value=0, max_value=2**31 - 1, default=0, help_text="`next` of another page"
    )
    limit = serializers.IntegerField(min_value=1, max_value=1_000, default=100)


def plain_entry(entry: Any) -> dict[str, Any]:
    signed = {"element": entry.element, "signed_by": entry.actor, "signed_at": entry.time}
    return asdict(entry.facts) | signed


def _record(record: models.FaultRecord) -> dict[str, Any]:
    elements = elements_of(record.site, [record])[record.number]
    return plain_entry(record) | {"elements": elements, "restored_at": restored_at(record)}


def _list_view(
    name: str,
    summary: str,
    entries: Callable[..., QuerySet[Any]],
    item: type[EntrySerializer],
    describe: Callable[[Any], dict[str, Any]] = plain_entry,
) -> type[APIView]:
    """A view that lists one kind of numbered entry, under the member `name`."""
    members = {name: item(many=True), "next": serializers.IntegerField(allow_null=True)}
    page = type(item.__name__.replace("Serializer", "PageSerializer"), (OutputSerializer,), members)

    class ListView(APIView):
        @extend_schema(
            operation_id=name,
            summary=summary,
            tags=_TAGS,
            parameters=[EntryQuerySerializer],
            responses=page,
        )
        def get(self, request: Request, site: str) -> Response:
            """Each in its latest revision, by number."""
            asked, query = (
                derived_site(request, site),
                EntryQuerySerializer.read(request.query_params),
            )
            later = entries(site=asked, number__gt=query["after"]).order_by("number")
            found = list(later[: query["limit"] + 1])
            shown = found[: query["limit"]]
            following = shown[-1].number if found != shown else None
            return Response(page({name: list(map(describe, shown)), "next": following}).data)

    return ListView


AssetList: Any = _list_view(
    "assets", "List the asset register", models.Asset.standing, AssetSerializer
)
JobList: Any = _list_view("jobs", "List jobs", models.Job.standing, JobSerializer)
RestrictionList: Any = _list_view(
    "restrictions", "List restrictions", models.Restriction.standing, RestrictionSerializer
)
_BookView: Any = _list_view(
    "records", "List the fault book", models.FaultRecord.standing, FaultRecordSerializer, _record
)


class FaultBookView(_BookView):  # type: ignore[misc]
    @extend_schema(
        operation_id="enter_fault",
        summary="Enter a telephoned fault",
        tags=_TAGS,
        request=NewFaultRecordSerializer,
        responses={201: FaultRecordSerializer},
    )
    def post(self, request: Request, site: str) -> Response:
        """It is down time from `reported_at` until `restored_at`. A repeat is a new record."""
        asked, said = to_maintain(request, site), NewFaultRecordSerializer.read(request.data)
        names = dict.fromkeys(known_element(asked, each) for each in said.pop("elements"))
        facts = FaultData(troubles=[Trouble(each, said["reported_at"]) for each in names], **said)
        number = sign_record(asked, facts, actor=request.user.get_username())
        return Response(FaultRecordSerializer(_record(_find(request, site, number))).data, 201)


class FaultRecordView(APIView):
    @extend_schema(
        operation_id="correct_fault",
        summary="Complete or correct a fault record",
        tags=_TAGS,
        request=CorrectionSerializer,
        responses=FaultRecordSerializer,
    )
    def post(self, request: Request, site: str, record: int) -> Response:
        """What is left out stays as it is. A record that has a cause needs a `reason`."""
        asked, said = to_maintain(request, site), CorrectionSerializer.read(request.data)
        known = _find(request, site, record)
        if said.pop("revision") != known.revision:
            raise RefusalError(409, str(changed_meanwhile()), field="revision")
        actor = request.user.get_username()
        sign_record(asked, replace(known.facts, **said), actor=actor, revises=known)
        return Response(FaultRecordSerializer(_record(_find(request, site, record))).data)


class DueView(APIView):
    @extend_schema(
        operation_id="due",
        summary="List the tests that are due",
        tags=_TAGS,
        parameters=[DueQuerySerializer],
        responses=DueSerializer,
    )
    def get(self, request: Request, site: str) -> Response:
        """What `lineside due --format json` prints."""
        asked, query = derived_site(request, site), DueQuerySerializer.read(request.query_params)
        return Response(DueSerializer({"due": due_by(asked, query.get("on") or today(asked))}).data)


class TestsView(APIView):
    @extend_schema(
        operation_id="sign_test",
        summary="Sign for a periodic test",
        tags=_TAGS,
        request=TestResultSerializer,
        responses=DueTestSerializer,
    )
    def post(self, request: Request, site: str) -> Response:
        """The answer says when it is next due."""
        asked, said = to_maintain(request, site), TestResultSerializer.read(request.data)
        named = asked, known_element(asked, said["element"]), said["task"]
        if (test := find_test(*named)) is None:
            raise NotFound(f"No test {said['task']!r:.80} is planned for this element.")
        record_test(
            test,
            passed=said["result"] == "pass",
            actor=request.user.get_username(),
            done_at=said.get("time"),
            **{name: said[name] for name in ("checked", "values", "note")},
        )
        return Response(DueTestSerializer(find_test(*named)).data)


def to_maintain(request: Request, code: str) -> Site:
    allowed_site(request, code, Right.MAINTAIN)
    return derived_site(request, code)


def _find(request: Request, code: str, number: int) -> models.FaultRecord:
    found = models.FaultRecord.standing(site=derived_site(request, code), number=number).first()
    if found is None:
        raise NotFound(f"Site {code!r} has no fault record {number}.")
    return found
