"""A subscription to a server's values and events, read without gaps."""

import logging
import time
from contextlib import suppress

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds

from loggers.opcua import notifications
from loggers.opcua.config import OpcUaConfig
from loggers.opcua.connection import KEEP_S, Connection, RefusalError
from loggers.opcua.notifications import Delivery, NodeValue

logger = logging.getLogger(__name__)

_PUBLISH_S = 0.25
_QUEUE_SIZE = 5_000
_ITEMS_A_REQUEST = 100
_MOST_REPUBLISHED = 100
_ASK_AGAIN_S = 10
_CLOCK_NODE = f"i={ObjectIds.Server_ServerStatus_CurrentTime}"
# The handles of the values follow these.
_CLOCK, _EVENTS, _FIRST_VALUE = 1, 2, 3


class SubscriptionEndedError(RefusalError):
    """The server no longer has the subscription."""


class Subscription:
    def __init__(self, config: OpcUaConfig, connection: Connection) -> None:
        self._config = config
        self._connection = connection
        self._nodes = {_CLOCK: _CLOCK_NODE, **dict(enumerate(config.nodes, _FIRST_VALUE))}
        if rules := config.alarm_rules:
            self._nodes[_EVENTS] = rules.node
        self._id = 0
        self._keep_alive_s = 0.0
        self._answered_s = 0.0
        self._next_number = 1
        self._messages: list[ua.NotificationMessage] = []
        self._acknowledgements: list[ua.SubscriptionAcknowledgement] = []
        self._loss = ""
        self._has_queues = True
        self._refused: dict[int, str] = {}
        self._asked_at_s = 0.0
        self._refused_values: list[NodeValue] = []
        self.needs_refresh = False

    @property
    def refused_nodes(self) -> list[str]:
        """Each of the file's nodes that cannot be read, with the reason."""
        optional = (_CLOCK, _EVENTS) if self._config.alarms is True else (_CLOCK,)
        refused = [each for each in self._refused.items() if each[0] not in optional]
        return [f"{self._nodes[handle]} ({status})" for handle, status in refused]

    async def start(self) -> float:
        """Subscribe, and return the server's time."""
        request = ua.CreateSubscriptionRequest()
        request.Parameters = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=_PUBLISH_S * 1000,
            RequestedLifetimeCount=round(KEEP_S / _PUBLISH_S),
            RequestedMaxKeepAliveCount=2,
            PublishingEnabled=True,
        )
        response = await self._connection.ask(request, ua.CreateSubscriptionResponse)
        granted, began_s = response.Parameters, response.ResponseHeader.Timestamp.timestamp()
        self._id = granted.SubscriptionId
        cycles = granted.RevisedMaxKeepAliveCount + 2
        self._keep_alive_s = granted.RevisedPublishingInterval / 1000 * cycles
        await self._monitor(list(self._nodes))
        self._refused_values = [
            NodeValue(self._nodes[handle], None, False, began_s, began_s)
            for handle in self._refused
            if handle >= _FIRST_VALUE
        ]
        return float(began_s)

    async def receive(self) -> Delivery:
        """Wait for what the server has queued. What arrives before a failure is kept for later."""
        if self.refused_nodes and time.monotonic() - self._asked_at_s > _ASK_AGAIN_S:
            # A PLC that is starting may not have all its nodes yet.
            await self._monitor(list(self._refused))
        if self.needs_refresh:
            await self._refresh()
        while await self._publish():
            pass
        messages, self._messages = self._messages, []
        values, self._refused_values = self._refused_values, []
        delivery = Delivery(self._answered_s, values, [], [])
        for message in messages:
            for notification in message.NotificationData or ():
                self._unpack(notification, delivery)
        loss, self._loss = self._loss, ""
        if loss:
            self.needs_refresh = _EVENTS in self._nodes.keys() - self._refused.keys()
        if loss or not self._has_queues:
            delivery.ticks_s.clear()
        return delivery._replace(loss=loss)

    async def _monitor(self, handles: list[int]) -> None:
        self._asked_at_s, had_queues = time.monotonic(), self._has_queues
        for start in range(0, len(handles), _ITEMS_A_REQUEST):
            some = handles[start : start + _ITEMS_A_REQUEST]
            request = ua.CreateMonitoredItemsRequest()
            request.Parameters.SubscriptionId = self._id
            request.Parameters.TimestampsToReturn = ua.TimestampsToReturn.Both
            request.Parameters.ItemsToCreate = [self._item(handle) for handle in some]
            response = await self._connection.ask(request, ua.CreateMonitoredItemsResponse)
            for handle, result in zip(some, response.Results, strict=False):
                self._note_result(handle, result)
        if had_queues and not self._has_queues:
            logger.warning(
                "%s: the server keeps no queue, so quick changes and those during a break are lost",
                self._config.source,
            )

    def _note_result(self, handle: int, result: ua.MonitoredItemCreateResult) -> None:
        status = result.StatusCode
        if notifications.is_good(status):
            self._refused.pop(handle, None)
            self.needs_refresh |= handle == _EVENTS
            self._has_queues &= handle < _FIRST_VALUE or result.RevisedQueueSize > 1
            return
        if handle not in self._refused:
            what = "alarms" if handle == _EVENTS else "value"
            source, node = self._config.source, self._nodes[handle]
            logger.warning("%s: the %s of %s cannot be read: %s", source, what, node, status.name)
        self._refused[handle] = status.name

    def _item(self, handle: int) -> ua.MonitoredItemCreateRequest:
        item = ua.MonitoredItemCreateRequest(MonitoringMode=ua.MonitoringMode.Reporting)
        item.ItemToMonitor.NodeId = self._connection.node_id(self._nodes[handle])
        item.ItemToMonitor.AttributeId = AttributeIds.Value
        interval_s = self._config.heartbeat_s / 2 if handle == _CLOCK else self._config.poll_s
        item.RequestedParameters = ua.MonitoringParameters(
            ClientHandle=handle,
            SamplingInterval=interval_s * 1000,
            QueueSize=_QUEUE_SIZE,
            DiscardOldest=True,
        )
        if handle == _EVENTS:
            item.ItemToMonitor.AttributeId = AttributeIds.EventNotifier
            item.RequestedParameters.SamplingInterval = 0
            item.RequestedParameters.Filter = notifications.event_filter()
        return item

    async def _refresh(self) -> None:
        """Have the server tell which alarms stand. This changes nothing there."""
        request = ua.CallRequest()
        request.Parameters.MethodsToCall = [
            ua.CallMethodRequest(
                ObjectId=ua.NodeId(ua.Int32(ObjectIds.ConditionType)),
                MethodId=ua.NodeId(ua.Int32(ObjectIds.ConditionType_ConditionRefresh)),
                InputArguments=[ua.Variant(self._id, ua.VariantType.UInt32)],
            )
        ]
        is_listed = False
        with suppress(RefusalError):
            response = await self._connection.ask(request, ua.CallResponse)
            is_listed = all(notifications.is_good(each.StatusCode) for each in response.Results)
        self.needs_refresh = False
        if not is_listed:
            logger.warning("%s: the server does not list its standing alarms", self._config.source)

    async def _publish(self) -> bool:
        """Fetch one message and any that were lost before it. Returns whether more are waiting."""
        request = ua.PublishRequest()
        request.Parameters.SubscriptionAcknowledgements = list(self._acknowledgements)
        try:
            response = await self._connection.ask(request, ua.PublishResponse, self._keep_alive_s)
        except RefusalError as error:
            if "BadNoSubscription" in str(error):
                raise SubscriptionEndedError(str(error)) from None
            raise
        self._acknowledgements.clear()
        # Not the message's own PublishTime, which node-opcua leaves empty.
        self._answered_s = response.ResponseHeader.Timestamp.timestamp()
        message = response.Parameters.NotificationMessage
        for each in message.NotificationData or ():
            if isinstance(each, ua.StatusChangeNotification):
                raise SubscriptionEndedError(f"it ended the subscription: {each.Status.name}")
        # A message without data bears the number that the next one will have.
        if message.SequenceNumber - self._next_number > _MOST_REPUBLISHED:
            self._loss, self._next_number = "messages were lost", message.SequenceNumber
        while self._next_number < message.SequenceNumber:
            await self._republish(self._next_number)
        self._keep(message)
        return bool(response.Parameters.MoreNotifications)

    async def _republish(self, number: int) -> None:
        request = ua.RepublishRequest()
        request.Parameters.SubscriptionId = self._id
        request.Parameters.RetransmitSequenceNumber = number
        with suppress(RefusalError):
            response = await self._connection.ask(request, ua.RepublishResponse)
            if response.NotificationMessage.SequenceNumber == number:
                self._keep(response.NotificationMessage)
        if self._next_number == number:
            self._loss, self._next_number = "a message was lost", number + 1

    def _keep(self, message: ua.NotificationMessage) -> None:
        self._messages.append(message)
        if message.NotificationData:
            number = message.SequenceNumber
            # Numbers wrap round to 1.
            self._next_number = number % (2**32 - 1) + 1
            self._acknowledgements.append(ua.SubscriptionAcknowledgement(self._id, number))

    def _unpack(self, notification: object, delivery: Delivery) -> None:
        published_s = delivery.published_s
        if isinstance(notification, ua.EventNotificationList):
            for fields in notification.Events or ():
                event = notifications.server_event(fields.EventFields, published_s)
                delivery.events.append(event)
                self.needs_refresh |= event.type == ObjectIds.RefreshRequiredEventType
                if event.type == ObjectIds.EventQueueOverflowEventType:
                    self._loss = "the server's queue of alarms overflowed"
        elif isinstance(notification, ua.DataChangeNotification):
            for item in notification.MonitoredItems or ():
                if (node := self._nodes.get(item.ClientHandle)) is None:
                    continue
                value = notifications.node_value(node, item.Value, published_s)
                if item.ClientHandle == _CLOCK:
                    delivery.ticks_s.append(value.server_s)
                    continue
                delivery.values.append(value)
                if notifications.has_overflowed(item.Value):
                    self._loss = f"the server's queue for {node} overflowed"
