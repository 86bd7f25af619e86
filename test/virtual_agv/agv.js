// Runs one virtual AGV of vda-5050-lib: node agv.js OPTIONS
// test/support/third_party_vehicles.py describes the options.

const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

const options = JSON.parse(process.argv[2]);

// The library's vehicle, which stops once half way to the node `obstacle`, until SIGUSR2.
class ObstructedAdapter extends VirtualAgvAdapter {
  traverseEdge(context) {
    if (context.endNode.nodeId !== options.obstacle) return super.traverseEdge(context);
    options.obstacle = null;
    const [here, end] = [this.vehicleState.position, context.endNode.nodePosition];
    const nodePosition = { ...end, x: (here.x + end.x) / 2, y: (here.y + end.y) / 2 };
    const edgeTraversed = () => (this.driveOn = () => super.traverseEdge(context));
    super.traverseEdge({ ...context, endNode: { ...context.endNode, nodePosition }, edgeTraversed });
  }

  stopTraverse(context) {
    this.driveOn = null;
    super.stopTraverse(context);
  }

  attach(context) {
    process.on("SIGUSR2", () => this.driveOn?.());
    super.attach(context);
    if (options.factsheet) this.controller.updateFactsheet(options.factsheet);
  }
}

const agv = new AgvController(
  { manufacturer: options.manufacturer, serialNumber: options.serialNumber },
  {
    interfaceName: "uagv",
    vdaVersion: options.version,
    transport: { brokerUrl: `mqtt://127.0.0.1:${options.port}`, reconnectPeriod: 100 },
  },
  { agvAdapterType: ObstructedAdapter },
  {
    initialPosition: { mapId: "map", x: options.x, y: options.y, theta: 0, lastNodeId: "0" },
    vehicleSpeed: 2,
    initialBatteryCharge: options.charge,
    fullBatteryChargeTime: 100 / options.chargeRate / 3600,
    timeLapse: options.timeLapse,
    tickRate: 50,
  },
);

process.on("SIGINT", () => process.exit(0));
agv.start();
