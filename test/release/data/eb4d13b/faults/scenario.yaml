faults:
  - {kind: failed_drop, vehicle: a, at: 30, times: 3}
  - {kind: vehicle_breakdown, vehicle: c, at: 40, duration: 60}
  - {kind: part_removed, station: lathe, at: 40, duration: 60}
