count_only: [wash]
faults:
  - {kind: machine_breakdown, station: saw, at: 50, duration: 70}
