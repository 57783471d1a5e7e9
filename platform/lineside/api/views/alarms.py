from datetime import datetime

from django.db.models import Q, QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from diagnostics import models
from diagnostics.alarms import actions
from diagnostics.alarms.queries import alarms_at, find_alarm, unfinished_alarms
from journal import times
from journal.access import Right
from journal.models import Site
from lineside.api.access import allowed_site, derived_site
from lineside.api.fields import InputSerializer, InstantField, OutputSerializer, TextField
from lineside.api.problems import RefusalError


class AlarmSerializer(OutputSerializer):
    id = serializers.CharField()
    state = serializers.ChoiceField(models.AlarmState.values)
    active = serializers.BooleanField()
    severity = serializers.ChoiceField(models.Severity.values)
    element = serializers.CharField(help_text="Empty for the whole site")
    code = serializers.CharField()
    title = serializers.CharField()
    description = serializers.CharField()
    count = serializers.IntegerField(help_text="How many occurrences it stands for")
    chattering = serializers.BooleanField()
    raised_at = InstantField()
    returned_at = InstantField(allow_null=True)
    acknowledged_at = InstantField(allow_null=True)
    acknowledged_by = serializers.CharField()
    shelved_until = InstantField(allow_null=True)
    cause = serializers.CharField(help_text="As recorded when it was closed")
    group = serializers.CharField(help_text="The id of the alarm of its common cause, or empty")
    position = serializers.IntegerField(help_text="That of the event behind it")


class AlarmPageSerializer(OutputSerializer):
    alarms = AlarmSerializer(many=True)
    next = serializers.CharField(allow_null=True)


class AlarmQuerySerializer(InputSerializer):
    state = serializers.ListField(
        child=serializers.ChoiceField(models.AlarmState.values),
        required=False,
        help_text="Without it, every state but `closed`",
    )
    element = TextField(required=False)
    code = TextField(required=False)
    cursor = TextField(required=False, help_text="`next` of another page")
    limit = serializers.IntegerField(min_value=1, max_value=1_000, default=100)


class AcknowledgementSerializer(InputSerializer):
    note = TextField(max_length=2_000, allow_blank=True, default="")


class AlarmsView(APIView):
    @extend_schema(
        operation_id="alarms",
        summary="List alarms",
        tags=["alarms"],
        parameters=[AlarmQuerySerializer],
        responses=AlarmPageSerializer,
    )
    def get(self, request: Request, site: str) -> Response:
        """Newest first."""
        asked, query = derived_site(request, site), AlarmQuerySerializer.read(request.query_params)
        now, states = times.now(), query.get("state")
        alarms = (alarms_at if models.AlarmState.CLOSED in (states or ()) else unfinished_alarms)(
            [asked], now
        )
        alarms = alarms.filter(
            **{name: query[name] for name in ("element", "code") if name in query}
        )
        if states:
            alarms = alarms.filter(Q(state__in=states))
        if "cursor" in query:
            alarms = _older(alarms, query["cursor"])
        found = list(alarms.order_by("-raised_at", "id")[: query["limit"] + 1])
        shown = found[: query["limit"]]
        cursor = f"{times.format_instant(shown[-1].raised_at)}_{shown[-1].id}" if shown else None
        return Response(
            AlarmPageSerializer({"alarms": shown, "next": cursor if found != shown else None}).data
        )


class AcknowledgeView(APIView):
    @extend_schema(
        operation_id="acknowledge",
        summary="Acknowledge an alarm",
        tags=["alarms"],
        request=AcknowledgementSerializer,
        responses=AlarmSerializer,
    )
    def post(self, request: Request, site: str, alarm: str) -> Response:
        """In the name of the token's person. A second acknowledgement changes nothing."""
        asked = allowed_site(request, site, Right.ACKNOWLEDGE)
        note = AcknowledgementSerializer.read(request.data)["note"]
        found = _find(asked, alarm, times.now())
        actions.acknowledge(asked, [found], actor=request.user.get_username(), note=note)
        return Response(AlarmSerializer(_find(asked, alarm, times.now())).data)


def _find(site: Site, id: str, now: datetime) -> models.Alarm:
    if alarm := find_alarm(site, id, now):
        return alarm
    raise NotFound(f"Site {site.code!r} has no alarm {id!r:.80}.")


def _older(alarms: QuerySet[models.Alarm], cursor: str) -> QuerySet[models.Alarm]:
    written, _, id = cursor.partition("_")
    try:
        raised_at = times.parse_instant(written)
    except ValueError:
        raise RefusalError(400, "cursor: use `next` of another page", field="cursor") from None
    return alarms.filter(Q(raised_at__lt=raised_at) | Q(raised_at=raised_at, id__gt=id))
