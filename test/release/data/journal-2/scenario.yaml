faults:
  - {kind: machine_breakdown, station: oven, at: 50, duration: 400}
