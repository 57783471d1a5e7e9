"""A point machine behind an OPC UA server on loopback: asyncua's own, or node-opcua's."""

import json
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

from asyncua import Server, ua
from asyncua.crypto.cert_gen import setup_self_signed_certificate
from cryptography.x509.oid import ExtendedKeyUsageOID

from journal import times
from tests.loggers.collecting.support import event_loop
from tests.support.installation import free_port

POINT = """
format: 1
site: vrba
source: plc
server: http://127.0.0.1:{lineside_port}
token_file: token
heartbeat_s: {heartbeat_s}
opcua: {{url: "opc.tcp://127.0.0.1:{port}", server_certificate: plc.der, timeout_s: 20}}
contacts:
  N: {{node: "nsu=urn:example:points;s=Normal"}}
  R: {{node: "nsu=urn:example:points;s=Reverse"}}
elements:
  1: {{kind: point, states: {{normal: N, reverse: R}}}}
measurements:
  - {{element: 1, quantity: supply, unit: V, node: "nsu=urn:example:points;s=Volts"}}
alarms: {{elements: {{Point1: 1, "2:Point1": 1}}, codes: {{MotorOverload: overload}}}}
"""
AT_REST = {"Normal": True, "Reverse": False, "Volts": 24.2}


def point_file(port=1, lineside_port=1, heartbeat_s=10):
    return POINT.format(port=port, lineside_port=lineside_port, heartbeat_s=heartbeat_s)


class _Machine:
    def __init__(self, folder):
        self.port, self._folder = free_port(), folder

    def set(self, name, value, time=None, is_good=True):
        """Returns the source's time stamp."""
        time = time or times.now()
        time = time.replace(microsecond=time.microsecond // 1000 * 1000)
        self._set(name, value, time, is_good)
        return time


class AsyncuaMachine(_Machine):
    _TYPES = {bool: ua.VariantType.Boolean, float: ua.VariantType.Float}

    def __init__(self, folder):
        super().__init__(folder)
        self._server = None

    @contextmanager
    def serving(self, values):
        with event_loop() as self._call:
            if self._server is None:
                self._call(self._build())
            # A restart forgets sessions and alarms. Building another server would take seconds.
            self._server.iserver._external_sessions.clear()
            self._server.iserver.subscription_service.subscriptions.clear()
            self._server.iserver.subscription_service._conditions.clear()
            for name, value in values.items():
                self.set(name, value)
            self._call(self._server.start())
            try:
                yield self
            finally:
                self._call(self._server.stop())

    def alarm(self, is_active):
        event = self._alarm.event
        event.Retain = is_active
        setattr(event, "ActiveState/Id", is_active)
        self._call(self._alarm.trigger(message="Motor overloaded"))

    def _set(self, name, value, time, is_good):
        status = ua.StatusCode(0 if is_good else ua.StatusCodes.BadSensorFailure)
        variant = ua.Variant(value, self._TYPES[type(value)])
        stamped = ua.DataValue(variant, status, SourceTimestamp=time, ServerTimestamp=times.now())
        self._call(self._server.write_attribute_value(self._nodes[name].nodeid, stamped))

    async def _build(self):
        server = self._server = Server()
        server.iserver.bind_condition_methods = True
        await server.init()
        server.set_endpoint(f"opc.tcp://127.0.0.1:{self.port}")
        server.set_security_policy([ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt])
        key, certificate = self._folder / "server.pem", self._folder / "server.der"
        uri, usage = server.get_application_uri(), [ExtendedKeyUsageOID.SERVER_AUTH]
        await setup_self_signed_certificate(key, certificate, uri, socket.gethostname(), usage, {})
        await server.load_certificate(certificate)
        await server.load_private_key(key)
        index = await server.register_namespace("urn:example:points")
        self._nodes = {
            name: await server.nodes.objects.add_variable(
                ua.NodeId(name, index), name, value, self._TYPES[type(value)]
            )
            for name, value in AT_REST.items()
        }
        self._alarm = await server.get_event_generator(ua.ObjectIds.AlarmConditionType)
        event = self._alarm.event
        event.SourceName, event.ConditionName, event.Severity = "Point1", "MotorOverload", 800
        event.add_property("NodeId", ua.NodeId("MotorOverload", index), ua.VariantType.NodeId)
        event.add_property("ActiveState/Id", False, ua.VariantType.Boolean)
        event.add_property("EnabledState/Id", True, ua.VariantType.Boolean)


class NodeOpcuaMachine(_Machine):
    def __init__(self, folder, installed):
        super().__init__(folder)
        self._installed = Path(installed).resolve()

    @contextmanager
    def serving(self, values):
        script = Path(__file__).with_name("server.mjs")
        command = ["node", script, self._installed, self._folder, str(self.port)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(command, text=True, **pipes) as self._process:
            try:
                # One stamp for all, or node's slow start would look like a slow throw.
                started = times.now()
                for name, value in values.items():
                    self.set(name, value, started)
                self._order("start")
                yield self
            finally:
                self._process.kill()

    def alarm(self, is_active):
        self._order("alarm", is_active)

    def _set(self, name, value, time, is_good):
        self._order("set", name, value, time.isoformat(), is_good)

    def _order(self, *order):
        print(json.dumps(order), file=self._process.stdin, flush=True)
        while (line := self._process.stdout.readline()) != "done\n":
            assert line, "node-opcua stopped"
            print(line, end="")
