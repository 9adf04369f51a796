// Node 10, made with the npm package "canopen". Frames come and go as lines, as in "60A#4000100000000000".
// Its input 2100 is always its output 2200 plus one.
const Module = require("module");
const readline = require("readline");

// The package loads a native module that only block transfer calls, and that is not built.
const crcPath = require.resolve("node-crc");
require.cache[crcPath] = Object.assign(new Module(crcPath), { loaded: true, exports: {} });

const { AccessType, DataType, Device, NmtState } = require("canopen");

const id = 10;
const device = new Device({ id });
const eds = device.eds;

function variable(index, dataType, defaultValue, accessType = AccessType.READ_WRITE) {
  if (eds.getEntry(index)) eds.removeEntry(index);
  return eds.addEntry(index, { parameterName: `Object ${index}`, dataType, defaultValue, accessType });
}

function send({ id: canId, data }) {
  console.log(`${canId.toString(16).padStart(3, "0")}#${data.toString("hex")}`.toUpperCase());
}

variable(0x1000, DataType.UNSIGNED32, 0x191, AccessType.READ_ONLY);
variable(0x1008, DataType.VISIBLE_STRING, "A slave in JavaScript", AccessType.READ_ONLY);
variable(0x1017, DataType.UNSIGNED16, 0);
variable(0x2000, DataType.UNSIGNED16, 0);
variable(0x2001, DataType.VISIBLE_STRING, "unnamed");
const input = variable(0x2100, DataType.UNSIGNED16, 1);
const output = variable(0x2200, DataType.UNSIGNED16, 0);
eds.setIdentity({ vendorId: 0xabc, productCode: 0x42, revisionNumber: 1, serialNumber: 7 });
eds.addSdoServerParameter(127, 0x580 + id, 0x600 + id);
eds.addTransmitPdo({ cobId: 0x180 + id, transmissionType: 254, eventTime: 100, dataObjects: [input] });
eds.addReceivePdo({ cobId: 0x200 + id, transmissionType: 254, dataObjects: [output] });
device.pdo.on("pdo", () => (input.value = output.value + 1));

// The package sends no boot-up of its own.
let booted = false;
device.nmt.on("changeState", (state) => {
  if (!booted && state === NmtState.PRE_OPERATIONAL) send({ id: 0x700 + id, data: Buffer.from([0]) });
  booted = state !== NmtState.INITIALIZING;
});

device.on("message", send);
device.start();
readline
  .createInterface({ input: process.stdin })
  .on("line", (line) => {
    const [canId, data] = line.split("#");
    device.receive({ id: parseInt(canId, 16), data: Buffer.from(data, "hex") });
  })
  .on("close", () => process.exit());
