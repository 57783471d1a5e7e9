"""Adds to the OpenAPI schema what holds for every route."""

from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import OpenApiResponse
from rest_framework import serializers

from lineside.api.fields import InputSerializer, OutputSerializer
from lineside.body_limit import MAX_BODY_BYTES

_REFUSALS = {
    400: "Bad input",
    401: "No token, or a revoked one",
    403: "The caller may not do this",
    404: "No such thing, for this caller",
    429: "Too many requests: see Retry-After",
    503: "The database is away. Sending the request again is safe",
}
_BODY_REFUSALS = {413: f"More than {MAX_BODY_BYTES:,} bytes", 415: "Not JSON"}


class ProblemSerializer(OutputSerializer):
    detail = serializers.CharField()
    item = serializers.IntegerField(allow_null=True, help_text="Its place in the batch, from 0")
    field = serializers.CharField(allow_null=True)


def refusal(description: str) -> OpenApiResponse:
    return OpenApiResponse(ProblemSerializer, description)


class Schema(AutoSchema):
    def _get_response_bodies(self, direction: Any = "response") -> Any:
        refusals = _REFUSALS | (_BODY_REFUSALS if self.method == "POST" else {})
        shared = {
            str(status): self._get_response_for_code(refusal(text), str(status))  # type: ignore[no-untyped-call]
            for status, text in refusals.items()
        }
        return dict(sorted((shared | super()._get_response_bodies(direction)).items()))

    def _map_basic_serializer(self, serializer: Any, direction: Any) -> Any:
        schema = super()._map_basic_serializer(serializer, direction)  # type: ignore[no-untyped-call]
        return (
            schema | {"additionalProperties": False}
            if isinstance(serializer, InputSerializer)
            else schema
        )


class BearerScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = "lineside.api.access.BearerAuthentication"
    name = "token"

    def get_security_definition(self, auto_schema: AutoSchema) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer", "description": "From `lineside token create`"}
