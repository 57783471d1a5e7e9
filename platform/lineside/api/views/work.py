"""Changing the asset register, the jobs and the standing list."""

from collections.abc import Callable
from typing import Any, TypeVar

from drf_spectacular.utils import extend_schema
from msgspec.structs import replace
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from diagnostics.maintenance.assets.register import replace_asset, save_asset, stored_part
from diagnostics.maintenance.entries import changed_meanwhile
from diagnostics.maintenance.events import AssetData, JobData
from diagnostics.maintenance.models import Asset, Entry, Job, Restriction
from diagnostics.maintenance.words import RESTRICTIONS
from diagnostics.maintenance.work import restrictions
from diagnostics.maintenance.work.jobs import save_job
from history.deriving import catch_up_if_quick
from journal import times
from journal.access import Right
from journal.models import Site
from lineside.api.access import allowed_site
from lineside.api.fields import Fields, InputSerializer, InstantField, TextField
from lineside.api.problems import RefusalError
from lineside.api.views import maintenance
from lineside.api.views.maintenance import (
    AssetSerializer,
    JobSerializer,
    RestrictionSerializer,
    plain_entry,
    to_maintain,
)

E = TypeVar("E", bound=Entry)
F = TypeVar("F", bound=Callable[..., Any])


class DayField(serializers.DateField):
    def to_internal_value(self, value: Any) -> Any:
        day = super().to_internal_value(value)
        if not times.EARLIEST.year < day.year < times.LATEST.year - 200:
            raise serializers.ValidationError(f"The year {day.year} is out of range.")
        return day


def _optional_text(longest: int = 200) -> TextField:
    return TextField(max_length=longest, allow_blank=True, required=False)


def _asset_details() -> Fields:
    details: Fields = {e: _optional_text() for e in ("make", "type", "serial", "supplier", "place")}
    return details | {"warranty_until": DayField(required=False), "note": _optional_text(2_000)}


class NewAssetSerializer(InputSerializer):
    element = TextField(max_length=255)
    part = _optional_text()
    installed = DayField(required=False)

    def get_fields(self) -> Fields:
        return super().get_fields() | _asset_details()


class ReplacementSerializer(InputSerializer):
    time = InstantField(required=False, help_text="When it was fitted. Without it, now")

    def get_fields(self) -> Fields:
        return super().get_fields() | _asset_details()


class NewJobSerializer(InputSerializer):
    title = TextField(max_length=200)
    due = DayField()
    element = _optional_text(255)
    owner = _optional_text()
    note = _optional_text(2_000)


class JobChangeSerializer(InputSerializer):
    revision = serializers.IntegerField(help_text="The revision that is being changed")
    state = serializers.ChoiceField(("open", "done", "cancelled"), required=False)
    due = DayField(required=False)
    owner = _optional_text()
    note = _optional_text(2_000)


class NewRestrictionSerializer(InputSerializer):
    element = TextField(max_length=255)
    state = serializers.ChoiceField(list(RESTRICTIONS))
    note = _optional_text(500)


def _signs(operation_id: str, summary: str, request: Any, responses: Any) -> Callable[[F], F]:
    return extend_schema(
        operation_id=operation_id,
        summary=summary,
        tags=["maintenance"],
        request=request,
        responses=responses,
    )


class AssetsView(maintenance.AssetList):  # type: ignore[misc]
    @_signs("enter_asset", "Enter an asset", NewAssetSerializer, {201: AssetSerializer})
    def post(self, request: Request, site: str) -> Response:
        asked, said = to_maintain(request, site), NewAssetSerializer.read(request.data)
        element, said["part"] = said.pop("element"), stored_part(said.get("part", ""))
        number = save_asset(asked, element, AssetData(**said), actor=request.user.get_username())
        return Response(AssetSerializer(plain_entry(_find(Asset, asked, number))).data, 201)


class ReplacementView(APIView):
    @_signs("replace_asset", "Replace an asset", ReplacementSerializer, {201: AssetSerializer})
    def post(self, request: Request, site: str, asset: int) -> Response:
        """The body describes the new part, which the answer gives with its own number."""
        asked, said = to_maintain(request, site), ReplacementSerializer.read(request.data)
        old, time = _find(Asset, asked, asset), said.pop("time", None)
        number = replace_asset(old, AssetData(**said), time, actor=request.user.get_username())
        return Response(AssetSerializer(plain_entry(_find(Asset, asked, number))).data, 201)


class JobsView(maintenance.JobList):  # type: ignore[misc]
    @_signs("enter_job", "Add a job", NewJobSerializer, {201: JobSerializer})
    def post(self, request: Request, site: str) -> Response:
        """A repeat is a new job."""
        asked, said = to_maintain(request, site), NewJobSerializer.read(request.data)
        element = said.pop("element", "")
        number = save_job(asked, element, JobData(**said), actor=request.user.get_username())
        return Response(JobSerializer(plain_entry(_find(Job, asked, number))).data, 201)


class JobView(APIView):
    @_signs("change_job", "Change or close a job", JobChangeSerializer, JobSerializer)
    def post(self, request: Request, site: str, job: int) -> Response:
        """What is left out stays as it is."""
        asked, said = to_maintain(request, site), JobChangeSerializer.read(request.data)
        known, actor = _find(Job, asked, job), request.user.get_username()
        if said.pop("revision") != known.revision:
            raise RefusalError(409, str(changed_meanwhile()), field="revision")
        save_job(asked, known.element, replace(known.facts, **said), actor=actor, revises=known)
        return Response(JobSerializer(plain_entry(_find(Job, asked, job))).data)


class RestrictionsView(maintenance.RestrictionList):  # type: ignore[misc]
    @_signs(
        "impose_restriction",
        "Put an element on the standing list",
        NewRestrictionSerializer,
        {201: RestrictionSerializer},
    )
    def post(self, request: Request, site: str) -> Response:
        asked = allowed_site(request, site, Right.ACKNOWLEDGE)
        said = NewRestrictionSerializer.read(request.data)
        catch_up_if_quick(asked)
        number = restrictions.impose(asked, actor=request.user.get_username(), **said)
        imposed = _find(Restriction, asked, number)
        return Response(RestrictionSerializer(plain_entry(imposed)).data, 201)


class LiftView(APIView):
    @_signs("lift_restriction", "Take it off the standing list", None, RestrictionSerializer)
    def post(self, request: Request, site: str, number: int) -> Response:
        """A repeat changes nothing."""
        asked = to_maintain(request, site)
        restrictions.lift(_find(Restriction, asked, number), actor=request.user.get_username())
        return Response(RestrictionSerializer(plain_entry(_find(Restriction, asked, number))).data)


def _find(model: type[E], site: Site, number: int) -> E:
    if (found := model.standing(site=site, number=number).first()) is None:
        raise NotFound(f"Site {site.code!r} has no {model.__name__.lower()} {number}.")
    return found
