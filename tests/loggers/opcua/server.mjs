// A point machine on node-opcua's server, on loopback. It takes one JSON order a line.
import { createRequire } from "node:module";
import { join } from "node:path";
import process from "node:process";
import { createInterface } from "node:readline";

const [installed, folder, port] = process.argv.slice(2);
const opcua = createRequire(join(installed, "package.json"))("node-opcua");
const { DataType, StatusCodes } = opcua;

const certificates = (name) =>
  new opcua.OPCUACertificateManager({
    rootFolder: join(folder, name),
    automaticallyAcceptUnknownCertificate: true,
  });
const server = new opcua.OPCUAServer({
  host: "127.0.0.1",
  hostname: "127.0.0.1",
  port: Number(port),
  securityModes: [opcua.MessageSecurityMode.SignAndEncrypt],
  securityPolicies: [opcua.SecurityPolicy.Basic256Sha256],
  serverCertificateManager: certificates("server"),
  userCertificateManager: certificates("users"),
});
await server.initialize();

const space = server.engine.addressSpace;
space.installAlarmsAndConditionsService();
const namespace = space.registerNamespace("urn:example:points");
const point = namespace.addObject({
  browseName: "Point1",
  organizedBy: space.rootFolder.objects,
  eventSourceOf: space.rootFolder.objects.server,
});
const types = { Normal: DataType.Boolean, Reverse: DataType.Boolean, Volts: DataType.Float };
const variables = {};
for (const [name, dataType] of Object.entries(types)) {
  variables[name] = namespace.addVariable({
    componentOf: point,
    browseName: name,
    nodeId: `s=${name}`,
    dataType,
    minimumSamplingInterval: 0,
  });
}
const alarm = namespace.instantiateAlarmCondition("AlarmConditionType", {
  componentOf: point,
  conditionSource: point,
  browseName: "MotorOverload",
  conditionName: "MotorOverload",
  nodeId: "s=MotorOverload",
  inputNode: new opcua.NodeId(),
});

const orders = {
  set(name, value, time, isGood) {
    const status = isGood ? StatusCodes.Good : StatusCodes.BadSensorFailure;
    variables[name].setValueFromSource({ dataType: types[name], value }, status, new Date(time));
  },
  alarm(isActive) {
    alarm.currentBranch().setActiveState(isActive);
    alarm.raiseNewCondition({
      message: "Motor overloaded",
      severity: 800,
      quality: StatusCodes.Good,
      retain: isActive,
    });
  },
  start: () => server.start(),
};
for await (const line of createInterface({ input: process.stdin })) {
  const [order, ...values] = JSON.parse(line);
  await orders[order](...values);
  process.stdout.write("done\n");
}
process.exit();
