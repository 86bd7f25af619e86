"""Runs one vehicle that is built on vda5050-sdk: python sdk_agv.py OPTIONS

The SDK accepts orders, steps through them, answers instant actions and writes the states. It has no
motion, loads or battery, so those are here. test/support/third_party_vehicles.py describes the
options.
"""

import asyncio
import json
import math
import signal
import sys

from vda5050 import ActionStatus, VehicleClient, VehicleConfig
from vda5050.client.agv.executor import OrderExecutor
from vda5050.errors import VDA5050Error
from vda5050.model import BatteryState, Factsheet, Load

SPEED = 2.0
ACTION_SECONDS = 3.0
BATTERY_PERIOD = 5.0


class Body:
    """Drives, handles loads and charges, and tells the SDK's state publisher."""

    def __init__(self, publisher, options):
        self.publisher, self.options = publisher, options
        self.is_way_free = asyncio.Event()
        self.move_to(options["x"], options["y"])
        publisher.set_loads([])
        publisher.set_battery(BatteryState(battery_charge=options["charge"], charging=False))

    def move_to(self, x, y):
        self.publisher.update_position(x=x, y=y, theta=0.0, map_id="map")

    async def spend(self, seconds):
        await asyncio.sleep(seconds / self.options["timeLapse"])

    async def drive_to(self, node):
        here, end = self.publisher.agv_position, node.node_position
        distance = math.dist((here.x, here.y), (end.x, end.y))
        if distance <= (end.allowed_deviation_xy or 0):
            return
        await self.spend(distance / SPEED)
        if node.node_id == self.options["obstacle"]:
            self.options["obstacle"] = None
            self.move_to((here.x + end.x) / 2, (here.y + end.y) / 2)
            await self.is_way_free.wait()
        self.move_to(end.x + self.options["stopError"], end.y)

    async def act(self, action):
        await self.spend(ACTION_SECONDS)
        load_id = {it.key: it.value for it in action.action_parameters or ()}.get("loadId")
        loads = self.publisher.loads
        if action.action_type == "pick":
            self.publisher.set_loads([*loads, Load(load_id=load_id)])
        elif action.action_type == "drop":
            self.publisher.set_loads([it for it in loads if it.load_id != load_id])
        elif action.action_type == "startCharging":
            self.change_battery(charging=True)

    def change_battery(self, **changes):
        self.publisher.set_battery(self.publisher.battery.model_copy(update=changes))

    async def run_battery(self):
        while True:
            await self.spend(BATTERY_PERIOD)
            battery = self.publisher.battery
            if battery.charging and battery.battery_charge < 100:
                charge = battery.battery_charge + self.options["chargeRate"] * BATTERY_PERIOD
                self.change_battery(battery_charge=min(charge, 100))


class BodyExecutor(OrderExecutor):
    """The SDK's executor, with the two methods that it asks a vehicle to override."""

    def __init__(self, body):
        super().__init__(body.publisher)
        self.body = body

    async def visit_node(self, node):
        await self.body.drive_to(node)

    async def run_action(self, action, **place):
        self.body.publisher.report_action(action.action_id, ActionStatus.RUNNING)
        await self.body.act(action)
        self.body.publisher.report_action(action.action_id, ActionStatus.FINISHED)


class BackgroundRunner:
    """Runs the executor in a task, since the SDK reads no message while a callback runs."""

    def __init__(self, body):
        self.body, self.waiting, self.task = body, None, None

    def on_order(self, order):
        if self.waiting and self.waiting.order_id == order.order_id:
            # The executor shows each order that it starts as the latest, so join those that wait.
            stitch = order.nodes[0].sequence_id
            nodes = [it for it in self.waiting.nodes if it.sequence_id < stitch] + order.nodes
            edges = [it for it in self.waiting.edges if it.sequence_id < stitch] + order.edges
            order = order.model_copy(update={"nodes": nodes, "edges": edges})
        self.waiting = order
        if self.task is None or self.task.done():
            self.task = asyncio.create_task(self.run())

    def on_instant_actions(self, message):
        # The SDK reports the order as cancelled, but does not stop its executor.
        if self.task and any(it.action_type == "cancelOrder" for it in message.actions):
            self.task.cancel()
            self.waiting = self.task = None

    async def run(self):
        while order := self.waiting:
            self.waiting = None
            try:
                await BodyExecutor(self.body).run(order)
            except VDA5050Error as error:
                print(repr(error))


async def main(options):
    names = {"manufacturer": options["manufacturer"], "serial_number": options["serialNumber"]}
    config = VehicleConfig(
        broker_url=f"mqtt://127.0.0.1:{options['port']}",
        protocol_version=options["version"],
        validate_messages=True,
        **names,
    )
    # The SDK fills in the header as it sends the factsheet.
    header = {"header_id": 0, "timestamp": "", "version": options["version"], **names}
    factsheet = options["factsheet"] and Factsheet(**header, **options["factsheet"])
    client = VehicleClient(config, factsheet_provider=lambda: factsheet)
    await client.connect()
    body = Body(client.publisher, options)
    asyncio.get_running_loop().add_signal_handler(signal.SIGUSR2, body.is_way_free.set)
    if options["inCallback"]:
        client.on_order(lambda order: BodyExecutor(body).run(order))
    else:
        runner = BackgroundRunner(body)
        client.on_order(runner.on_order)
        client.on_instant_actions(runner.on_instant_actions)
    await body.run_battery()


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    asyncio.run(main(json.loads(sys.argv[1])))
