"""What a site is like: at an instant, by its counters, and over a period."""

from typing import get_args

from drf_spectacular.utils import extend_schema, extend_schema_field
from msgspec.structs import asdict
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from diagnostics.counters.book import current_values
from history.archive.reading import files_between
from journal import times
from lineside.api.access import allowed_sites, derived_site
from lineside.api.fields import Fields, InputSerializer, InstantField, OutputSerializer, TextField
from reports.figures import Verdict
from reports.query import parse_availability_query
from signalbox.replay.state import state_at


class SiteSerializer(OutputSerializer):
    code = serializers.CharField()
    name = serializers.CharField()
    timezone = serializers.CharField()
    simulated = serializers.BooleanField()
    retired_at = InstantField(allow_null=True, help_text="Since when it takes no events")


class SiteListSerializer(OutputSerializer):
    sites = SiteSerializer(many=True)


class SitesView(APIView):
    @extend_schema(
        operation_id="sites", summary="List the caller's sites", responses=SiteListSerializer
    )
    def get(self, request: Request) -> Response:
        return Response(SiteListSerializer({"sites": allowed_sites(request).railway()}).data)


class AtQuerySerializer(InputSerializer):
    at = InstantField(required=False, help_text="Without it, now")


class ElementStateSerializer(OutputSerializer):
    element = serializers.CharField()
    kind = serializers.CharField()
    since = InstantField()
    position = serializers.IntegerField()
    observed = serializers.BooleanField(help_text="If not, `data` is only what was last heard")

    def get_fields(self) -> Fields:
        return super().get_fields() | {"data": serializers.DictField()}


class OpenFaultSerializer(OutputSerializer):
    element = serializers.CharField(allow_null=True)
    code = serializers.CharField()
    ref = serializers.CharField(allow_null=True)
    severity = serializers.CharField()
    text = serializers.CharField()
    raised_at = InstantField()
    position = serializers.IntegerField()


class SiteStateSerializer(OutputSerializer):
    time = InstantField()
    elements = ElementStateSerializer(many=True)
    faults = OpenFaultSerializer(many=True)
    archived = serializers.BooleanField(help_text="If so, `elements` lacks most of their changes")


class SiteStateView(APIView):
    @extend_schema(
        operation_id="state",
        summary="The state at an instant",
        parameters=[AtQuerySerializer],
        responses=SiteStateSerializer,
    )
    def get(self, request: Request, site: str) -> Response:
        """Each element's last state at or before the instant, and the faults that were open."""
        asked, query = derived_site(request, site), AtQuerySerializer.read(request.query_params)
        time = query.get("at") or times.now()
        state = asdict(state_at(asked, time))
        state["archived"] = files_between(asked, time, time).exists()
        return Response(SiteStateSerializer(state).data)


class CounterSerializer(OutputSerializer):
    element = serializers.CharField()
    counter = serializers.CharField()
    value = serializers.IntegerField()


class CounterListSerializer(OutputSerializer):
    counters = CounterSerializer(many=True)


class CountersView(APIView):
    @extend_schema(
        operation_id="counters",
        summary="Read the counters",
        parameters=[AtQuerySerializer],
        responses=CounterListSerializer,
    )
    def get(self, request: Request, site: str) -> Response:
        """For each use, with who and why, search for the type `counter.incremented`."""
        asked, query = derived_site(request, site), AtQuerySerializer.read(request.query_params)
        values = current_values(asked, query.get("at") or times.now())
        counters = [
            {"element": element, "counter": counter, "value": value}
            for (element, counter), value in values.items()
        ]
        return Response({"counters": counters})


@extend_schema_field({"type": "string", "anyOf": [{"format": "date"}, {"format": "date-time"}]})
class PeriodBoundaryField(TextField):
    pass


class PeriodQuerySerializer(InputSerializer):
    to = PeriodBoundaryField(help_text="The last day, included, or an instant")
    element = TextField(required=False)
    kind = TextField(required=False)
    station = TextField(required=False)

    def get_fields(self) -> Fields:
        first = PeriodBoundaryField(help_text="The first day, such as 2026-12-20, or an instant")
        return {"from": first, **super().get_fields()}


class FiguresSerializer(OutputSerializer):
    planned_s = serializers.FloatField()
    unknown_s = serializers.FloatField()
    down_s = serializers.FloatField()
    up_s = serializers.FloatField()
    degraded_s = serializers.FloatField()
    faults = serializers.IntegerField()
    disturbances = serializers.IntegerField()
    outages = serializers.IntegerField()
    availability = serializers.FloatField(allow_null=True)
    mtbf_s = serializers.FloatField(allow_null=True)
    mttr_s = serializers.FloatField(allow_null=True)
    observed = serializers.FloatField(allow_null=True)


class ElementFiguresSerializer(FiguresSerializer):
    element = serializers.CharField()
    kind = serializers.CharField()
    station = serializers.CharField()


class RouteFiguresSerializer(OutputSerializer):
    route = serializers.CharField()
    down_s = serializers.FloatField()
    availability = serializers.FloatField(allow_null=True)


class PartyFiguresSerializer(OutputSerializer):
    party = serializers.CharField()
    disputed = serializers.BooleanField()
    records = serializers.IntegerField()
    down_s = serializers.FloatField()
    availability = serializers.FloatField(allow_null=True, help_text="With only this down time")


class AvailabilityReportSerializer(OutputSerializer):
    site = serializers.CharField()
    start = InstantField()
    end = InstantField()
    verdict = serializers.ChoiceField(get_args(Verdict))
    total = FiguresSerializer()
    total_without_late_windows = FiguresSerializer(
        allow_null=True, help_text="Null unless a maintenance window was entered after its start"
    )
    elements = ElementFiguresSerializer(many=True)
    routes = RouteFiguresSerializer(many=True, help_text="Empty without a layout")
    parties = PartyFiguresSerializer(many=True, help_text="Those that fault records name")


class AvailabilityView(APIView):
    @extend_schema(
        operation_id="availability",
        summary="Availability over a period",
        parameters=[PeriodQuerySerializer],
        responses=AvailabilityReportSerializer,
    )
    def get(self, request: Request, site: str) -> Response:
        """What `lineside report --format json` prints. Days are the site's local days."""
        question = parse_availability_query(
            derived_site(request, site), PeriodQuerySerializer.read(request.query_params)
        )
        return Response(question.measure(times.now()).as_json())
