"""What a site is like: at an instant, by its counters, and over a period."""

from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from diagnostics.counters.book import current_values
from journal import times
from lineside.api.access import allowed_sites, derived_site
from lineside.api.fields import Fields, Input, Instant, Output, Text
from reports.question import read_question
from signalbox.history.state import state_at


class Site(Output):
    code = serializers.CharField()
    name = serializers.CharField()
    timezone = serializers.CharField()
    simulated = serializers.BooleanField()


class SiteList(Output):
    sites = Site(many=True)


class Sites(APIView):
    @extend_schema(operation_id="sites", summary="List the caller's sites", responses=SiteList)
    def get(self, request: Request) -> Response:
        return Response(SiteList({"sites": allowed_sites(request).railway()}).data)


class AtQuery(Input):
    at = Instant(required=False, help_text="Without it, now")


class ElementState(Output):
    element = serializers.CharField()
    kind = serializers.CharField()
    since = Instant()
    position = serializers.IntegerField()
    observed = serializers.BooleanField(help_text="If not, `data` is only what was last heard")

    def get_fields(self) -> Fields:
        return super().get_fields() | {"data": serializers.DictField()}


class OpenFault(Output):
    element = serializers.CharField(allow_null=True)
    code = serializers.CharField()
    ref = serializers.CharField(allow_null=True)
    severity = serializers.CharField()
    text = serializers.CharField()
    raised_at = Instant()
    position = serializers.IntegerField()


class SiteState(Output):
    time = Instant()
    elements = ElementState(many=True)
    faults = OpenFault(many=True)


class State(APIView):
    @extend_schema(
        operation_id="state",
        summary="The state at an instant",
        parameters=[AtQuery],
        responses=SiteState,
    )
    def get(self, request: Request, site: str) -> Response:
        """Each element's last state at or before the instant, and the faults that were open."""
        asked, query = derived_site(request, site), AtQuery.read(request.query_params)
        return Response(SiteState(state_at(asked, query.get("at") or times.now())).data)


class Counter(Output):
    element = serializers.CharField()
    counter = serializers.CharField()
    value = serializers.IntegerField()


class CounterList(Output):
    counters = Counter(many=True)


class Counters(APIView):
    @extend_schema(
        operation_id="counters",
        summary="Read the counters",
        parameters=[AtQuery],
        responses=CounterList,
    )
    def get(self, request: Request, site: str) -> Response:
        """For each use, with who and why, search for the type `counter.incremented`."""
        asked, query = derived_site(request, site), AtQuery.read(request.query_params)
        values = current_values(asked, query.get("at") or times.now())
        counters = [
            {"element": element, "counter": counter, "value": value}
            for (element, counter), value in values.items()
        ]
        return Response({"counters": counters})


@extend_schema_field({"type": "string", "anyOf": [{"format": "date"}, {"format": "date-time"}]})
class Boundary(Text):
    pass


class PeriodQuery(Input):
    to = Boundary(help_text="The last day, included, or an instant")
    element = Text(required=False)
    kind = Text(required=False)
    station = Text(required=False)

    def get_fields(self) -> Fields:
        first = Boundary(help_text="The first day, such as 2026-12-20, or an instant")
        return {"from": first, **super().get_fields()}


class Figures(Output):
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


class ElementFigures(Figures):
    element = serializers.CharField()
    kind = serializers.CharField()
    station = serializers.CharField()


class AvailabilityReport(Output):
    site = serializers.CharField()
    start = Instant()
    end = Instant()
    total = Figures()
    elements = ElementFigures(many=True)


class Availability(APIView):
    @extend_schema(
        operation_id="availability",
        summary="Availability over a period",
        parameters=[PeriodQuery],
        responses=AvailabilityReport,
    )
    def get(self, request: Request, site: str) -> Response:
        """What `lineside report --format json` prints. Days are the site's local days."""
        question = read_question(
            derived_site(request, site), PeriodQuery.read(request.query_params)
        )
        return Response(question.measure(times.now()).as_json())
