"""What the serializers of several routes share."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from django.http import QueryDict
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from journal.times import format_instant, parse_instant

Fields = dict[str, serializers.Field[Any, Any, Any, Any]]


class OutputSerializer(serializers.Serializer[Any]):
    """Describes an answer."""

    def get_fields(self) -> Fields:
        fields = super().get_fields()
        for field in fields.values():
            if isinstance(field, serializers.CharField):
                field.allow_blank = True
        return fields


class InputSerializer(serializers.Serializer[Any]):
    """Refuses names that it does not know: a misspelt filter must not match everything."""

    @classmethod
    def read(cls, data: Any) -> dict[str, Any]:
        if not isinstance(data, Mapping):
            raise serializers.ValidationError("The body must be a JSON object.")
        if isinstance(data, QueryDict):
            # As plain values: read as a form, an empty parameter would count as none.
            lists = {name for name, field in cls().fields.items() if hasattr(field, "child")}
            data = {name: data.getlist(name) if name in lists else data[name] for name in data}
        serializer = cls(data=data)
        if unknown := [name for name in data if name not in serializer.fields]:
            known = ", ".join(serializer.fields)
            raise serializers.ValidationError({unknown[0]: f"is unknown here: use {known}"})
        serializer.is_valid(raise_exception=True)
        return dict(serializer.validated_data)


class TextField(serializers.CharField):
    def to_internal_value(self, data: Any) -> str:
        if not isinstance(data, str):
            self.fail("invalid")
        return super().to_internal_value(data)


@extend_schema_field(OpenApiTypes.DATETIME)
class InstantField(serializers.Field[datetime, Any, str, Any]):
    def to_internal_value(self, data: Any) -> datetime:
        try:
            return parse_instant(data)
        except (ValueError, OverflowError) as error:
            raise serializers.ValidationError(f"{error} (in an address, write + as %2B)") from None

    def to_representation(self, value: datetime) -> str:
        return format_instant(value)
