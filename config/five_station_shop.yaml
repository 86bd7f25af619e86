# The shop of Xiong Ye and Mao Jianlin's paper on multi-load AGVs with finite buffers: a warehouse,
# five stations with buffers of 3, and one vehicle that holds one large part or two small ones.
# All times, the route from a to e and this mix of 22 parts are assumed; they are not the paper's.
#
# `simulated_fleet` and the command line read all of it. `scheduler` reads the plant and leaves
# `jobs` aside: it learns of a job only when the job arrives.

name: five_station_shop

stations:
  - {id: "0", depot: true, queue: fifo}  # the warehouse; parts leave it in the order listed below
  - {id: a, input_capacity: 3, output_capacity: 3}  # parts, whatever their size
  - {id: b, input_capacity: 3, output_capacity: 3}
  - {id: c, input_capacity: 3, output_capacity: 3}
  - {id: d, input_capacity: 3, output_capacity: 3}
  - {id: e, input_capacity: 3, output_capacity: 3}

travel_time:  # s; from, then to
  "0": {a: 30, b: 50, c: 75, d: 55, e: 30}
  a: {"0": 30, b: 20, c: 45, d: 65, e: 60}
  b: {"0": 50, a: 20, c: 25, d: 45, e: 70}
  c: {"0": 75, a: 45, b: 25, d: 20, e: 45}
  d: {"0": 55, a: 65, b: 45, c: 20, e: 25}
  e: {"0": 30, a: 60, b: 70, c: 45, d: 25}

vehicles:
  - id: agv1
    capacity: 2     # the sizes on board add up to this at most
    load_time: 5    # s
    unload_time: 5  # s

jobs:  # each operation is {station: seconds}; every part starts and ends in the warehouse
  - {id: J1, size: 1, operations: [{a: 70}, {b: 95}, {c: 60}, {d: 110}, {e: 80}]}
  - {id: J2, size: 2, operations: [{a: 120}, {b: 100}, {c: 140}, {d: 90}, {e: 130}]}
  - {id: J3, size: 2, operations: [{a: 120}, {b: 100}, {c: 140}, {d: 90}, {e: 130}]}
  - {id: J4, size: 1, operations: [{a: 70}, {b: 95}, {c: 60}, {d: 110}, {e: 80}]}
  - {id: J5, size: 1, operations: [{a: 70}, {b: 95}, {c: 60}, {d: 110}, {e: 80}]}
  - {id: J6, size: 2, operations: [{a: 120}, {b: 100}, {c: 140}, {d: 90}, {e: 130}]}
  - {id: J7, size: 1, operations: [{a: 70}, {b: 95}, {c: 60}, {d: 110}, {e: 80}]}
  - {id: J8, size: 2, operations: [{a: 120}, {b: 100}, {c: 140}, {d: 90}, {e: 130}]}
  - {id: J9, size: 1, operations: [{a: 70}, {b: 95}, {c: 60}, {d: 110}, {e: 80}]}
  - {id: J10, size: 1, operations: [{a: 70}, {b: 95}, {c: 60}, {d: 110}, {e: 80}]}
  - {id: J11, size: 2, operations: [{a: 120}, {b: 100}, {c: 140}, {d: 90}, {e: 130}]}
  - {id: J12, size: 1, operations: [{a: 70}, {b: 95}, {c: 60}, {d: 110}, {e: 80}]}
  - {id: J13, size: 2, operations: [{a: 120}, {b: 100}, {c: 140}, {d: 90}, {e: 130}]}
  - {id: J14, size: 1, operations: [{a: 70}, {b: 95}, {c: 60}, {d: 110}, {e: 80}]}
  - {id: J15, size: 1, operations: [{a: 70}, {b: 95}, {c: 60}, {d: 110}, {e: 80}]}
  - {id: J16, size: 1, operations: [{a: 70}, {b: 95}, {c: 60}, {d: 110}, {e: 80}]}
  - {id: J17, size: 1, operations: [{a: 70}, {b: 95}, {c: 60}, {d: 110}, {e: 80}]}
  - {id: J18, size: 2, operations: [{a: 120}, {b: 100}, {c: 140}, {d: 90}, {e: 130}]}
  - {id: J19, size: 1, operations: [{a: 70}, {b: 95}, {c: 60}, {d: 110}, {e: 80}]}
  - {id: J20, size: 1, operations: [{a: 70}, {b: 95}, {c: 60}, {d: 110}, {e: 80}]}
  - {id: J21, size: 2, operations: [{a: 120}, {b: 100}, {c: 140}, {d: 90}, {e: 130}]}
  - {id: J22, size: 1, operations: [{a: 70}, {b: 95}, {c: 60}, {d: 110}, {e: 80}]}
