"""The floor that a shop state starts a decoding from."""

from typing import Any

import numpy as np

from agv_scheduler.model import Problem, ShopState, Station
from agv_scheduler.search.impairment import HORIZON, RETURN_AFTER, impairment_of
from agv_scheduler.search.kernels import layout, seating
from agv_scheduler.search.kernels.layout import (
    INDEX,
    NOBODY,
    UNLIMITED,
    Floor,
    Indices,
    Records,
    Tables,
)
from agv_scheduler.search.routes import Route, requeues, runs_by_order


class FloorBuilder:
    def __init__(self, problem: Problem, state: ShopState, routes: list[Route]) -> None:
        self.problem, self.state, self.routes = problem, state, routes
        self.place_of = {station.id: index for index, station in enumerate(problem.stations)}
        self.vehicle_of = {vehicle.id: index for index, vehicle in enumerate(problem.vehicles)}

    def empty_floor(self, stage_count: int) -> Floor:
        problem, job_count = self.problem, len(self.routes)
        instant_transfers = not any(v.load_time or v.unload_time for v in problem.vehicles)
        place_count = 0

        def buffer(capacity: int | None) -> tuple[int, ...]:
            nonlocal place_count
            if capacity is None:
                return UNLIMITED, UNLIMITED, 0, 0, 0, 0
            size = min(capacity, job_count + 1)
            begin, place_count = place_count, place_count + size
            return size, size, begin, begin, begin, max(place_count - 1, 0)

        def station_row(station: Station) -> tuple[Any, ...]:
            unlimited_rack = requeues(station) and station.output_capacity is None
            return (
                0.0,
                0.0,
                buffer(station.input_capacity),
                buffer(station.output_capacity),
                *(NOBODY, NOBODY, NOBODY, 0, 0),
                station.depot,
                station.is_fifo,
                runs_by_order(station),
                requeues(station) and not station.depot,
                not (station.depot or (instant_transfers and unlimited_rack)),
            )

        stations = np.array([station_row(station) for station in problem.stations], layout.STATION)
        wip_limited = problem.max_wip is not None and problem.max_wip < job_count
        wip_places, _, wip_ring, *_ = buffer(problem.max_wip if wip_limited else 0)
        floor = layout.new_floor(
            len(problem.vehicles), len(stations), place_count, job_count, stage_count
        )
        floor.stations[:] = stations
        inside = sum(route.seat != "source" for route in self.routes)
        floor.totals["wip_limited"] = wip_limited
        floor.totals["wip_ring"] = wip_ring
        floor.totals["wip_free"] = wip_places - inside if wip_limited else 0
        for index, vehicle in enumerate(problem.vehicles):
            seen = self.state.vehicles.get(vehicle.id)
            floor.vehicles[index] = (
                max(seen.free_at - self.state.now, 0.0) if seen else 0.0,
                vehicle.load_time,
                vehicle.unload_time,
                len(stations) + index,
                vehicle.capacity,
                vehicle.capacity,
            )
        return floor

    def seat_parts(self, tables: Tables, floor: Floor, assignments: Records) -> Indices:
        """Put each part where the state has it, and return the steps of the ordered transfers."""
        parts, now = floor.parts, self.state.now
        parts["next_step"] = tables.jobs["first_step"]
        parts["stage"] = tables.jobs["first_stage"] + 1
        parts["behind"] = NOBODY
        parts["holder"] = [
            (self.vehicle_of if route.seat == "vehicle" else self.place_of)[route.holder]
            for route in self.routes
        ]
        parts["ready_at"] = [
            max(route.job.release - now, 0.0) if route.seat == "source" else 0.0
            for route in self.routes
        ]
        job_of = {route.job.id: job for job, route in enumerate(self.routes)}
        seat_kinds = {
            "output": seating.OUTPUT_SEAT,
            "machine": seating.MACHINE_SEAT,
            "input": seating.INPUT_SEAT,
        }
        seats = []
        for seat, _, part in self.state.parts():
            job = job_of[part.job]
            holder, route = parts["holder"][job], self.routes[job]
            if seat == "vehicle":
                parts["phase"][job] = layout.ON_BOARD
                floor.vehicles["room"][holder] -= route.job.size
                assignments["vehicle"][parts["stage"][job]] = holder
            else:
                parts["phase"][job] = layout.IN_INPUT
                seats.append((seat_kinds[seat], route.run_start - now, job, holder, NOBODY))
        seats.sort(key=lambda seat: seat[0])

        fixed_steps = []
        for task in sorted(self.state.transfers(), key=lambda task: task.start):
            job, vehicle = job_of[task.job], self.vehicle_of[task.vehicle]
            carrier, place = self.problem.vehicles[vehicle], self.place_of[task.station]
            picks = task.action == "pick"
            start = max(task.end - now, 0.0) - (carrier.load_time if picks else carrier.unload_time)
            kind = seating.ORDERED_PICK if picks else seating.ORDERED_DROP
            seats.append((kind, start, job, place, vehicle))
            step = parts["next_step"][job]
            fixed_steps.append(step)
            parts["next_step"][job] = step + 1
            assignments["vehicle"][tables.steps["stage"][step]] = vehicle
            if not self.problem.stations[place].depot:
                floor.stations["dock_free_at"][place] = max(task.end - now, 0.0)
        self._take_out_of_order(floor)
        seating.take_seats(tables, floor, assignments, np.array(seats, seating.SEAT))
        # Again, since an ordered transfer leaves its dock and its machine free at its end.
        self._take_out_of_order(floor)
        for name in impairment_of(self.state).pickless_vehicles:
            carrier = floor.vehicles[self.vehicle_of[name]]
            carrier["room"] -= carrier["capacity"]
        if floor.totals["last_entry_at"][0] >= HORIZON:
            floor.totals["last_entry_at"] = 0.0  # that job has its place, so others need not wait
        return np.array(fixed_steps, INDEX)

    def _take_out_of_order(self, floor: Floor) -> None:
        impairment = impairment_of(self.state)
        for field, names in (
            ("machine_free_at", impairment.stopped_machines),
            ("dock_free_at", impairment.closed_docks),
        ):
            for name in names:
                times = floor.stations[field]
                times[self.place_of[name]] = max(times[self.place_of[name]], RETURN_AFTER)
