// Runs one virtual AGV of vda-5050-lib: node agv.js '{"port": 1883, "serialNumber": ...}'

const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

const { port, manufacturer, serialNumber, position, speed, timeLapse, charge } =
  JSON.parse(process.argv[2]);

const agv = new AgvController(
  { manufacturer, serialNumber },
  {
    interfaceName: "uagv",
    vdaVersion: "2.0.0",
    transport: { brokerUrl: `mqtt://127.0.0.1:${port}` },
  },
  { agvAdapterType: VirtualAgvAdapter },
  {
    initialPosition: position,
    vehicleSpeed: speed,
    initialBatteryCharge: charge,
    fullBatteryChargeTime: 0.03,
    timeLapse,
    tickRate: 50,
  },
);

process.on("SIGINT", () => agv.stop().then(() => process.exit(0)));
agv.start().then(() => console.log("started"));
