"""The monthly reports, and signing them off."""

from contextlib import suppress
from datetime import date
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from journal.access import Right
from lineside.api.access import allowed_site, derived_site
from lineside.api.fields import InputSerializer, InstantField, OutputSerializer, TextField
from reports.issuing.sign_off import sign_off
from reports.models import Report


class MonthSerializer(OutputSerializer):
    first_day = serializers.DateField()
    revision = serializers.IntegerField()
    availability = serializers.FloatField(allow_null=True)
    signed_revision = serializers.IntegerField(
        allow_null=True, help_text="Lower than `revision` if the month has changed since"
    )
    signed_by = serializers.CharField(allow_null=True)
    signed_at = InstantField(allow_null=True)


class MonthsSerializer(OutputSerializer):
    months = MonthSerializer(many=True)


class SignOffSerializer(InputSerializer):
    revision = serializers.IntegerField(min_value=1, max_value=2**31 - 1)
    note = TextField(max_length=500, allow_blank=True, default="")


class MonthsView(APIView):
    @extend_schema(
        operation_id="months", summary="List monthly reports", responses=MonthsSerializer
    )
    def get(self, request: Request, site: str) -> Response:
        """Each in its latest revision, the oldest month first."""
        asked = derived_site(request, site)
        InputSerializer.read(request.query_params)
        own = Report.objects.filter(site=asked, kind="month", superseded=False).order_by(
            "first_day"
        )
        return Response(MonthsSerializer({"months": list(map(_month, own))}).data)


class SignOffView(APIView):
    @extend_schema(
        operation_id="sign_off",
        summary="Sign off a month",
        request=SignOffSerializer,
        responses=MonthSerializer,
    )
    def post(self, request: Request, site: str, first_day: str) -> Response:
        """It is refused if `revision` is no longer the latest, or is signed off already."""
        asked = allowed_site(request, site, Right.ADMINISTER)
        said, report = SignOffSerializer.read(request.data), None
        own = Report.objects.filter(site=asked, kind="month", revision=said["revision"])
        with suppress(ValueError):
            report = own.filter(first_day=date.fromisoformat(first_day)).first()
        if report is None:
            raise NotFound(f"No month from {first_day!r:.40} has a revision {said['revision']}.")
        sign_off(report, actor=request.user.get_username(), note=said["note"])
        return Response(MonthSerializer(_month(Report.objects.get(pk=report.pk))).data)


def _month(report: Report) -> dict[str, Any]:
    signed = report.signed
    return {
        "first_day": report.first_day,
        "revision": report.revision,
        "availability": report.availability,
        "signed_revision": signed and signed.revision,
        "signed_by": signed and signed.signed_by,
        "signed_at": signed and signed.signed_at,
    }
