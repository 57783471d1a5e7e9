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
from lineside.api.fields import Input, Instant, Output, Text
from lineside.api.problems import RefusalError


class Alarm(Output):
    id = serializers.CharField()
    state = serializers.ChoiceField(models.State.values)
    active = serializers.BooleanField()
    severity = serializers.ChoiceField(models.Severity.values)
    element = serializers.CharField(help_text="Empty for the whole site")
    code = serializers.CharField()
    title = serializers.CharField()
    description = serializers.CharField()
    count = serializers.IntegerField(help_text="How many occurrences it stands for")
    chattering = serializers.BooleanField()
    raised_at = Instant()
    returned_at = Instant(allow_null=True)
    acknowledged_at = Instant(allow_null=True)
    acknowledged_by = serializers.CharField()
    shelved_until = Instant(allow_null=True)
    cause = serializers.CharField(help_text="As recorded when it was closed")
    group = serializers.CharField(help_text="The id of the alarm of its common cause, or empty")
    position = serializers.IntegerField(help_text="That of the event behind it")


class AlarmPage(Output):
    alarms = Alarm(many=True)
    next = serializers.CharField(allow_null=True)


class AlarmQuery(Input):
    state = serializers.ListField(
        child=serializers.ChoiceField(models.State.values),
        required=False,
        help_text="Without it, every state but `closed`",
    )
    element = Text(required=False)
    code = Text(required=False)
    cursor = Text(required=False, help_text="`next` of another page")
    limit = serializers.IntegerField(min_value=1, max_value=1_000, default=100)


class Acknowledgement(Input):
    note = Text(max_length=2_000, allow_blank=True, default="")


class Alarms(APIView):
    @extend_schema(
        operation_id="alarms",
        summary="List alarms",
        tags=["alarms"],
        parameters=[AlarmQuery],
        responses=AlarmPage,
    )
    def get(self, request: Request, site: str) -> Response:
        """Newest first."""
        asked, query = derived_site(request, site), AlarmQuery.read(request.query_params)
        now, states = times.now(), query.get("state")
        alarms = (alarms_at if models.State.CLOSED in (states or ()) else unfinished_alarms)(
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
            AlarmPage({"alarms": shown, "next": cursor if found != shown else None}).data
        )


class Acknowledge(APIView):
    @extend_schema(
        operation_id="acknowledge",
        summary="Acknowledge an alarm",
        tags=["alarms"],
        request=Acknowledgement,
        responses=Alarm,
    )
    def post(self, request: Request, site: str, alarm: str) -> Response:
        """In the name of the token's person. A second acknowledgement changes nothing."""
        asked = allowed_site(request, site, Right.ACKNOWLEDGE)
        note = Acknowledgement.read(request.data)["note"]
        found = _find(asked, alarm, times.now())
        actions.acknowledge(asked, [found], actor=request.user.get_username(), note=note)
        return Response(Alarm(_find(asked, alarm, times.now())).data)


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
