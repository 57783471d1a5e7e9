"""Events and their filter, as the schema describes them."""

from typing import Any

from rest_framework import serializers

from history.models import HistoryEvent
from journal.validation import MAX_DATA_DEPTH, MAX_NAME_LENGTH
from lineside.api.fields import Fields, InputSerializer, InstantField, OutputSerializer, TextField
from lineside.api.receiving import MAX_BATCH_SIZE
from presentation.wording.sentences import sentence
from search.filters import PARAMETERS

EXAMPLE = {
    "id": "1841",
    "time": "2026-03-29T00:59:58.120Z",
    "element": "1",
    "type": "fault.raised",
    "data": {"code": "throw_timeout", "severity": "fault"},
}


def _member(description: str, *types: str) -> dict[str, Any]:
    lengths = {"minLength": 0 if "null" in types else 1, "maxLength": MAX_NAME_LENGTH}
    return {"type": list(types), "description": description, **lengths}


# By hand, because the journal checks new events itself: a serializer would only repeat that.
_NEW_EVENT = {
    "title": "NewEvent",
    "type": "object",
    "required": ["id", "time", "type"],
    "properties": {
        "id": _member("The sender's own, unique within its source", "string", "integer"),
        "time": {"type": "string", "format": "date-time"},
        "type": _member("Such as point.changed or fault.raised", "string"),
        "element": _member("Registered on first sight", "string", "integer", "null"),
        "data": {
            "type": ["object", "null"],
            "description": f"What the type calls for, nested at most {MAX_DATA_DEPTH} deep",
        },
        "seq": {"type": ["integer", "null"], "description": "Orders events of equal time"},
        "cause": _member("The id of the event that led to it", "string", "integer", "null"),
        "site": _member("If given, it must be the token's", "string", "null"),
        "source": _member("If given, it must be the token's", "string", "null"),
        "actor": {"enum": [None, ""], "description": "A device cannot name a person"},
    },
    "additionalProperties": False,
}
BATCH = {"oneOf": [{"type": "array", "items": _NEW_EVENT, "maxItems": MAX_BATCH_SIZE}, _NEW_EVENT]}


class StoredEventSerializer(OutputSerializer):
    def get_fields(self) -> Fields:
        # Here and not as attributes, since a serializer has a `source` and a `data` of its own.
        return {
            "site": serializers.CharField(source="site.code"),
            "position": serializers.IntegerField(),
            "source": serializers.CharField(),
            "id": serializers.CharField(),
            "time": InstantField(),
            "type": serializers.CharField(),
            "element": serializers.CharField(allow_null=True),
            "actor": serializers.CharField(allow_null=True),
            "seq": serializers.IntegerField(allow_null=True),
            "cause": serializers.CharField(allow_null=True),
            "data": serializers.DictField(),
            "recorded_at": InstantField(),
            "recorded_time": InstantField(help_text="`time` as the chain has it, uncorrected"),
            "recorded_element": serializers.CharField(allow_null=True),
            "derived": serializers.BooleanField(
                source="is_derived",
                help_text="The wiring derived it from the contact at `position`, so it has no hash",
            ),
            "hash": serializers.SerializerMethodField(),
            "sentence": serializers.SerializerMethodField(help_text="As Accept-Language asks"),
        }

    def get_hash(self, event: HistoryEvent) -> str:
        return bytes(event.hash).hex()

    def get_sentence(self, event: HistoryEvent) -> str:
        return sentence(event, event.site.zone)


class FilterSerializer(InputSerializer):
    def get_fields(self) -> Fields:
        fields = super().get_fields()
        for name, parameter in PARAMETERS.items():
            options: dict[str, Any] = {"required": False, "help_text": parameter.help}
            text = TextField(allow_blank=True, **({} if parameter.many else options))
            fields[name] = serializers.ListField(child=text, **options) if parameter.many else text
        return fields
