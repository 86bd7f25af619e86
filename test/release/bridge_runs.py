"""A scheduler, a bridge and simulated vehicles. The bridge tests' only use of internals."""

import json

from journal_runs import JournalRun

from agv_scheduler import read_problem
from agv_scheduler.dispatch import Goal, Outlook, VehicleReport
from agv_scheduler.simulation.vda5050.agv import SimulatedAgv
from agv_scheduler.simulation.vda5050.shop import NetworkShop
from agv_scheduler.vda5050.bridge import Bridge
from agv_scheduler.vda5050.config.fleet import Fleet, read_fleet
from agv_scheduler.vda5050.config.settings import BridgeSettings
from agv_scheduler.vda5050.persistence.state_file import StateFile


def fleet_file_schema():
    return Fleet.model_json_schema()


class BridgeRun(JournalRun):
    def __init__(self, problem_file, fleet_file):
        problem = read_problem(problem_file)
        super().__init__(problem, NetworkShop(problem))
        self.fleet = read_fleet(fleet_file, problem.plant)
        self.bridge = self.state_file = None
        # Each vehicle's latest report to the scheduler, as (station, parts, goal id, goal status).
        self.reports = {}
        self._from_vehicles = []
        self.vehicles = {
            it.id: SimulatedAgv(
                self.fleet.vehicle(it.id), it, node, self.shop, self._from_vehicles.append
            )
            for it, node in self.shop.starting_places()
        }
        self._owners = {it.topic("").rstrip("/"): it.id for it in self.fleet.vehicles}

    def start_bridge(self, path, id_prefix):
        self.state_file = StateFile(path)
        stored = self.state_file.load()
        self.bridge = Bridge(self.problem.plant, self.fleet, BridgeSettings(), id_prefix, stored)
        self.bridge.set_connected(True, self.shop.now)
        self._from_vehicles.clear()

    def save_state(self):
        self.state_file.save(self.bridge.snapshot())

    def stop(self):
        super().stop()
        self.state_file.close()

    @property
    def alarms(self):
        return self.bridge.alarms(self.shop.now)

    def apply(self, entry):
        if "topic" in entry:
            vehicle = self.vehicles[self._owner(entry["topic"])]
            vehicle.receive(entry["topic"], json.dumps(entry["payload"]).encode())
        elif "battery" in entry:
            self.vehicles[entry["vehicle"]].battery.charge = entry["battery"]
        elif "fatal_error" in entry:
            self.vehicles[entry["vehicle"]].set_fatal_error(entry["fatal_error"])
        elif "reboot" in entry:
            self.vehicles[entry["vehicle"]].reboot(entry["reboot"])
        else:
            super().apply(entry)

    def pass_on(self, command):
        if isinstance(command, Goal):
            self.bridge.receive_goal(command, self.shop.now)
        elif isinstance(command, Outlook):
            self.bridge.receive_outlook(command, self.shop.now)
        else:
            super().pass_on(command)

    def step(self):
        super().step()
        self.step_bridge()

    def step_bridge(self):
        now = self.shop.now
        for vehicle in self.vehicles.values():
            vehicle.publish_state()
        for message in self._from_vehicles:
            self.bridge.receive_message(message.topic, message.encode(now), now)
        self._from_vehicles.clear()
        output = self.bridge.step(now)
        self.save_state()
        for message in output.messages:
            self.tell_shop({"topic": message.topic, "payload": json.loads(message.encode(now))})
        for it in output.reports:
            self.dispatcher.receive(it, now)
            if isinstance(it, VehicleReport):
                self.reports[it.vehicle] = (it.station, it.parts, it.goal_id, it.goal_status.value)

    def _owner(self, topic):
        return self._owners[topic.rpartition("/")[0]]
