import time
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any

from drf_spectacular.utils import OpenApiExample, OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.exceptions import PermissionDenied
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from history.archive.reading import archived_periods, recorded_in_archive
from history.events import recorded_events
from journal import stream
from journal.archive.reading import archived_through
from journal.models import Site
from journal.waiting import pause
from lineside.api.access import allowed_site, allowed_sites, token_of
from lineside.api.fields import InputSerializer, InstantField, OutputSerializer
from lineside.api.receiving import receive
from lineside.api.schema import refusal
from lineside.api.turns import turn_at
from lineside.api.views.event_shapes import BATCH, EXAMPLE, FilterSerializer, StoredEventSerializer
from search.filters import parse_search
from search.paging import page

_POLL_S = 0.1


class ReceiptSerializer(OutputSerializer):
    added = serializers.IntegerField(help_text="How many were not there before")
    positions = serializers.ListField(child=serializers.IntegerField())
    warnings = serializers.ListField(child=serializers.CharField())


class SearchQuerySerializer(FilterSerializer):
    cursor = serializers.CharField(required=False, help_text="`next` or `previous` of a page")
    limit = serializers.IntegerField(min_value=1, max_value=1_000, default=100)
    order = serializers.ChoiceField(["newest", "oldest"], default="newest")


class ArchivedPeriodSerializer(OutputSerializer):
    site = serializers.CharField(source="site.code")
    start = InstantField()
    end = InstantField()
    events = serializers.IntegerField()


class EventPageSerializer(OutputSerializer):
    events = StoredEventSerializer(many=True)
    next = serializers.CharField(allow_null=True)
    previous = serializers.CharField(allow_null=True)
    archived = ArchivedPeriodSerializer(many=True, help_text="What the search could not reach")


class EventsView(APIView):
    @extend_schema(
        operation_id="append",
        summary="Append events",
        request={"application/json": BATCH},
        parameters=[
            OpenApiParameter("Date", str, "header", description="The sender's clock, to be checked")
        ],
        responses={
            200: ReceiptSerializer,
            409: refusal("An id was already used for other content"),
        },
        examples=[OpenApiExample("A fault", [EXAMPLE], request_only=True)],
    )
    def post(self, request: Request) -> Response:
        """A batch is stored whole or not at all, and answered once it is durable.

        Sending it again is safe. The site and the source are those of the token.
        """
        token = token_of(request)
        if token is None or not token.source:
            raise PermissionDenied("Only a token that has a source can append events.")
        with turn_at(token.site_id):
            receipt, warnings = receive(token, request.data, _sent_at(request))
        return Response({**receipt._asdict(), "warnings": warnings})

    @extend_schema(
        operation_id="search",
        summary="Search events",
        parameters=[SearchQuerySerializer],
        responses=EventPageSerializer,
    )
    def get(self, request: Request) -> Response:
        """By time, without withdrawn events. New events never shift a page."""
        query = SearchQuerySerializer.read(request.query_params)
        search = parse_search(query, allowed_sites(request), background=True)
        oldest_first = query["order"] == "oldest"
        found = page(search, query.get("cursor"), query["limit"], oldest_first=oldest_first)
        answer: dict[str, Any] = {
            "events": found.events,
            "next": found.next,
            "previous": found.previous,
            "archived": archived_periods({site: search.period(site) for site in search.sites}),
        }
        return Response(EventPageSerializer(answer).data)


class FollowQuerySerializer(InputSerializer):
    after = serializers.IntegerField(min_value=0, max_value=10**18, default=0)
    limit = serializers.IntegerField(min_value=1, max_value=1_000, default=1_000)
    wait_s = serializers.IntegerField(
        min_value=0, max_value=30, default=0, help_text="How long to wait if there is nothing new"
    )


class FollowingSerializer(OutputSerializer):
    events = StoredEventSerializer(many=True)
    after = serializers.IntegerField(help_text="Where the next request carries on")
    head = serializers.IntegerField(help_text="The site's last position")
    archived_through = serializers.IntegerField(help_text="The last position in the archive, or 0")


class FollowView(APIView):
    @extend_schema(
        operation_id="follow",
        summary="Follow a site from a position",
        tags=["events"],
        parameters=[FollowQuerySerializer],
        responses=FollowingSerializer,
    )
    def get(self, request: Request, site: str) -> Response:
        """Every event in stored order, with no gaps, so withdrawn and archived ones too."""
        followed, query = (
            allowed_site(request, site),
            FollowQuerySerializer.read(request.query_params),
        )
        after = query["after"]
        head = _head_beyond(followed, after, query["wait_s"])
        through = min(head, after + query["limit"])
        within = recorded_events(followed).filter(position__gt=after, position__lte=through)
        events = list(within)
        absent = set(range(after + 1, through + 1)).difference(each.position for each in events)
        events = sorted([*events, *recorded_in_archive(followed, absent)], key=lambda e: e.position)
        for event in events:
            event.site = followed
        answer: dict[str, Any] = {"events": events, "after": max(after, through), "head": head}
        answer["archived_through"] = archived_through(followed)
        return Response(FollowingSerializer(answer).data)


def _head_beyond(site: Site, position: int, patience_s: float) -> int:
    deadline = time.monotonic() + patience_s
    while (head := stream.head(site).position) <= position and time.monotonic() < deadline:
        pause(_POLL_S)
    return head


def _sent_at(request: Request) -> datetime | None:
    with suppress(ValueError, OverflowError):
        sent_at = parsedate_to_datetime(request.headers.get("Date", ""))
        return sent_at.replace(tzinfo=sent_at.tzinfo or UTC).astimezone(UTC)
    return None
