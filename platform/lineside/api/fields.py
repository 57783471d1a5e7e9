"""What the serializers of several routes share."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from journal.times import format_instant, parse_instant


class Output(serializers.Serializer[Any]):
    """Describes an answer."""


class Input(serializers.Serializer[Any]):
    """Refuses names that it does not know: a misspelt filter must not match everything."""

    @classmethod
    def read(cls, data: Any) -> dict[str, Any]:
        if not isinstance(data, Mapping):
            raise serializers.ValidationError("The body must be a JSON object.")
        serializer = cls(data=data)
        if unknown := [name for name in data if name not in serializer.fields]:
            known = ", ".join(serializer.fields)
            raise serializers.ValidationError({unknown[0]: f"is unknown here: use {known}"})
        serializer.is_valid(raise_exception=True)
        return dict(serializer.validated_data)


class Text(serializers.CharField):
    def to_internal_value(self, data: Any) -> str:
        if not isinstance(data, str):
            self.fail("invalid")
        return super().to_internal_value(data)


@extend_schema_field(OpenApiTypes.DATETIME)
class Instant(serializers.Field[datetime, Any, str, Any]):
    def to_internal_value(self, data: Any) -> datetime:
        try:
            return parse_instant(data)
        except (ValueError, OverflowError) as error:
            raise serializers.ValidationError(f"{error} (in an address, write + as %2B)") from None

    def to_representation(self, value: datetime) -> str:
        return format_instant(value)
