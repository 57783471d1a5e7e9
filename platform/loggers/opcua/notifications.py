"""What a subscription delivers, in plain values. Times are seconds since 1970."""

from datetime import datetime
from typing import Any, NamedTuple

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds

_OVERFLOW_BITS = 0x480
# A stamp further than this from the server's own clock comes from a clock that was never set.
_BELIEVABLE_S = 86_400

_EVENT_FIELDS = {
    "EventType": ObjectIds.BaseEventType,
    "SourceName": ObjectIds.BaseEventType,
    "Time": ObjectIds.BaseEventType,
    "Message": ObjectIds.BaseEventType,
    "Severity": ObjectIds.BaseEventType,
    "ConditionName": ObjectIds.ConditionType,
    "BranchId": ObjectIds.ConditionType,
    "Quality": ObjectIds.ConditionType,
    "EnabledState/Id": ObjectIds.ConditionType,
    "ActiveState/Id": ObjectIds.AlarmConditionType,
    "ActiveState/TransitionTime": ObjectIds.AlarmConditionType,
    # The condition's own node.
    "": ObjectIds.ConditionType,
}


class NodeValue(NamedTuple):
    node: str
    # None if its quality is not good.
    value: Any
    is_float32: bool
    server_s: float
    source_s: float


class ServerEvent(NamedTuple):
    # The number of a standard type; None for a maker's own.
    type: int | None
    source: str
    condition: str
    condition_id: str
    message: str
    severity: int
    time_s: float
    # When it became active or inactive.
    since_s: float
    # None if its quality is not good, or if it is no alarm.
    is_active: bool | None
    is_alarm: bool
    # A branch tells of an earlier occurrence that still awaits its acknowledgement.
    is_branch: bool


class Delivery(NamedTuple):
    """All that the server had queued at one time."""

    published_s: float
    values: list[NodeValue]
    events: list[ServerEvent]
    # Moments at which the server is known to have been sampling.
    ticks_s: list[float]
    # Why changes are missing from it, if any are.
    loss: str = ""


def is_good(status: ua.StatusCode | None) -> bool:
    """Neither bad nor uncertain."""
    return status is None or status.value >> 30 == 0


def has_overflowed(value: ua.DataValue) -> bool:
    status = value.StatusCode
    return status is not None and status.value & _OVERFLOW_BITS == _OVERFLOW_BITS


def node_value(node: str, value: ua.DataValue, published_s: float) -> NodeValue:
    variant = value.Value if is_good(value.StatusCode) else None
    server_s = min(published_s, _believed(value.ServerTimestamp, published_s))
    source_s = _believed(value.SourceTimestamp, server_s)
    if variant is None:
        # A bad value often keeps the stamp of the last good one.
        return NodeValue(node, None, False, server_s, max(server_s, source_s))
    is_float32 = variant.VariantType == ua.VariantType.Float
    return NodeValue(node, variant.Value, is_float32, server_s, source_s)


def event_filter() -> ua.EventFilter:
    return ua.EventFilter(
        SelectClauses=[
            ua.SimpleAttributeOperand(
                TypeDefinitionId=ua.NodeId(ua.Int32(type)),
                BrowsePath=[ua.QualifiedName(name) for name in path.split("/") if name],
                AttributeId=AttributeIds.Value if path else AttributeIds.NodeId,
            )
            for path, type in _EVENT_FIELDS.items()
        ]
    )


def server_event(variants: list[ua.Variant], published_s: float) -> ServerEvent:
    fields = dict(zip(_EVENT_FIELDS, (each.Value for each in variants), strict=False))

    def field(path: str, kind: type) -> Any:
        # A field that the event lacks comes as null, or as a bad status.
        return value if isinstance(value := fields.get(path), kind) else None

    type_id, node, branch = (field(path, ua.NodeId) for path in ("EventType", "", "BranchId"))
    is_active, message = field("ActiveState/Id", bool), field("Message", ua.LocalizedText)
    condition = _text(field("ConditionName", str))
    if field("EnabledState/Id", bool) is False and condition:
        is_active = False
    time_s = _believed(field("Time", datetime), published_s)
    since = field("ActiveState/TransitionTime", datetime)
    return ServerEvent(
        type=type_id.Identifier if type_id and type_id.NamespaceIndex == 0 else None,
        source=_text(field("SourceName", str)),
        condition=condition,
        condition_id=_text(node.to_string()) if node and not node.is_null() else "",
        message=_text(message.Text if message else ""),
        severity=field("Severity", int) or 0,
        time_s=time_s,
        since_s=min(time_s, _believed(since, time_s)),
        is_active=is_active if is_good(field("Quality", ua.StatusCode)) else None,
        is_alarm=is_active is not None,
        is_branch=bool(branch and not branch.is_null()),
    )


def _believed(stamp: datetime | None, otherwise_s: float) -> float:
    if stamp is None or abs(stamp.timestamp() - otherwise_s) > _BELIEVABLE_S:
        return otherwise_s
    return stamp.timestamp()


def _text(text: str | None) -> str:
    """PLCs pad their texts with NULs, which the journal cannot hold."""
    return (text or "").replace("\0", "").encode(errors="replace").decode().strip()
