from uuid import UUID

from django.http import Http404, HttpResponseBase, QueryDict
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiExample, extend_schema
from rest_framework import serializers
from rest_framework.exceptions import NotFound, PermissionDenied
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from exports import downloads, jobs
from exports.formats import FORMATS
from exports.models import ExportJob
from journal.access import Right
from lineside.api.access import allowed_sites
from lineside.api.fields import OutputSerializer
from lineside.api.problems import RefusalError
from lineside.api.schema import refusal
from lineside.api.views.event_shapes import FilterSerializer

_CONTENT_TYPES = [format.content_type.partition(";")[0] for format in FORMATS.values()]
# Only the pages copy to a drive.
_STATES = [state for state in ExportJob.State.values if state != ExportJob.State.COPYING]


class ExportOrderSerializer(FilterSerializer):
    format = serializers.ChoiceField(list(FORMATS))


class ExportSerializer(OutputSerializer):
    id = serializers.UUIDField()
    state = serializers.ChoiceField(_STATES)
    done = serializers.IntegerField(help_text="Events written so far")
    total = serializers.IntegerField(allow_null=True)
    error = serializers.CharField()
    file_name = serializers.CharField()
    size = serializers.IntegerField()
    sha256 = serializers.CharField()
    warnings = serializers.ListField(
        child=serializers.CharField(), help_text="Such as that the journal is damaged"
    )


class ExportsView(APIView):
    @extend_schema(
        operation_id="export",
        summary="Start an export",
        request=ExportOrderSerializer,
        responses={202: ExportSerializer},
        examples=[
            OpenApiExample("Faults", {"format": "csv", "type": ["fault"]}, request_only=True)
        ],
    )
    def post(self, request: Request) -> Response:
        """It takes the search's filter, is journalled, and is kept for a day."""
        sites = allowed_sites(request, Right.EXPORT)
        if not sites.exists():
            raise PermissionDenied("Your role does not allow you to export.")
        order, query = ExportOrderSerializer.read(request.data), QueryDict(mutable=True)
        for name, value in {"background": "1", **order}.items():
            query.setlist(name, value if isinstance(value, list) else [value])
        job = jobs.start(query, sites, order["format"], actor=request.user.get_username())
        return Response(ExportSerializer(job).data, 202)


class ExportProgressView(APIView):
    @extend_schema(
        operation_id="export_progress", summary="How far it has got", responses=ExportSerializer
    )
    def get(self, request: Request, id: UUID) -> Response:
        return Response(ExportSerializer(_own_job(request, id)).data)


class ExportFileView(APIView):
    @extend_schema(
        operation_id="export_file",
        summary="Download it",
        responses={
            **{(200, content_type): OpenApiTypes.BINARY for content_type in _CONTENT_TYPES},
            409: refusal("It is not done"),
        },
    )
    def get(self, request: Request, id: UUID) -> HttpResponseBase:
        job = _own_job(request, id)
        try:
            return downloads.response(job)
        except Http404:
            raise RefusalError(409, f"There is no file: the export is {job.state}.") from None


def _own_job(request: Request, id: UUID) -> ExportJob:
    codes = set(allowed_sites(request, Right.EXPORT).values_list("code", flat=True))
    # A job with a user is one of the pages'.
    job = ExportJob.objects.filter(pk=id, actor=request.user.get_username(), user=None).first()
    if job is None or not codes.issuperset(job.site_codes):
        raise NotFound("You have no such export. Exports are deleted after a day.")
    return job
