from drf_spectacular.utils import OpenApiExample, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from interlocking.logic.assembly import COMMANDS
from interlocking.simulator.assembly import STEPS
from journal.access import Right
from lineside.api.access import allowed_site
from lineside.api.fields import InputSerializer, OutputSerializer, TextField
from lineside.api.problems import RefusalError
from lineside.api.schema import refusal
from signalbox.commands import submit
from signalbox.workplaces import CONTROL_COMMANDS

_VERBS = COMMANDS | CONTROL_COMMANDS | STEPS


class CommandSerializer(InputSerializer):
    command = serializers.ChoiceField(
        list(_VERBS), help_text="; ".join(f"`{verb.usage}`" for verb in _VERBS.values())
    )
    args = serializers.ListField(child=TextField(max_length=255), max_length=16, default=list)
    reason = TextField(
        max_length=500, allow_blank=True, default="", help_text="Needed if it is counted"
    )
    request_id = TextField(
        max_length=100, required=False, help_text="One id is carried out once, however often sent"
    )


class AnswerSerializer(OutputSerializer):
    accepted = serializers.BooleanField()
    reason = serializers.CharField(allow_null=True, help_text="Why it was refused")
    blocked_by = serializers.ListField(child=serializers.CharField())
    position = serializers.IntegerField(help_text="That of the event that records the answer")


class CommandsView(APIView):
    @extend_schema(
        operation_id="command",
        summary="Give a command to a simulated site",
        tags=["commands"],
        request=CommandSerializer,
        responses={
            200: AnswerSerializer,
            409: refusal("The site only records, and has no runtime"),
            503: refusal(
                "No answer came, so the command may have been carried out. Send it again only with"
                " the same `request_id`"
            ),
        },
        examples=[
            OpenApiExample(
                "A route", {"command": "set-route", "args": ["A", "C2"]}, request_only=True
            )
        ],
    )
    def post(self, request: Request, site: str) -> Response:
        """In the name of the token's person. The interlocking's refusal is an answer like any."""
        asked, given = (
            allowed_site(request, site, Right.OPERATE),
            CommandSerializer.read(request.data),
        )
        verb = _VERBS[given["command"]]
        if not asked.simulated:
            raise RefusalError(409, f"Site {asked.code!r} only records: it takes no commands.")
        if verb.counted and not given["reason"]:
            raise RefusalError(400, f"reason: {verb.name} is counted, so say why", field="reason")
        answer = submit(
            asked,
            verb.name,
            given["args"],
            actor=request.user.get_username(),
            reason=given["reason"],
            request_id=given.get("request_id"),
        )
        return Response(AnswerSerializer(answer).data)
