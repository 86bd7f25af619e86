# store  P1  lathe  C
#   |    |     |    |
#   a -- b --- c -- d
#   |    |     |    |
#   |    P2   mill  |
#   e ------------> f -- P3
name: hall
stations:
  - {id: store, depot: true}
  - {id: lathe, input_capacity: 2, output_capacity: 2}
  - {id: mill, queue: any}
network:
  speed: 2
  docks: {store: store, lathe: lathe, mill: mill}
  parking: [P1, P2, P3]
  chargers: [C]
  nodes:
    - {id: a, x: 0, y: 0}
    - {id: b, x: 10, y: 0}
    - {id: c, x: 20, y: 0}
    - {id: d, x: 30, y: 0}
    - {id: e, x: 0, y: -10}
    - {id: f, x: 30, y: -10}
    - {id: store, x: 0, y: 4}
    - {id: lathe, x: 20, y: 4}
    - {id: mill, x: 20, y: -4}
    - {id: P1, x: 10, y: 4}
    - {id: P2, x: 10, y: -4}
    - {id: P3, x: 34, y: -10}
    - {id: C, x: 30, y: 4}
  lanes:
    - {start: a, end: b}
    - {start: b, end: c}
    - {start: c, end: d}
    - {start: a, end: e}
    - {start: e, end: f, one_way: true, only: empty}
    - {start: f, end: d}
    - {start: a, end: store, speed: 1}
    - {start: c, end: lathe}
    - {start: c, end: mill}
    - {start: b, end: P1}
    - {start: b, end: P2}
    - {start: f, end: P3}
    - {start: d, end: C}
vehicles:
  - {id: v1, capacity: 2, load_time: 3, unload_time: 3}
  - {id: v2, capacity: 2, load_time: 3, unload_time: 3}
  - {id: v3, capacity: 2, load_time: 3, unload_time: 3}
jobs:
  - {id: J1, operations: [{lathe: 12}, {mill: 8}]}
  - {id: J2, operations: [{mill: 10}]}
  - {id: J3, operations: [{mill: 6}, {lathe: 9}]}
  - {id: J4, operations: [{lathe: 12}, {mill: 8}]}
  - {id: J5, operations: [{mill: 10}]}
  - {id: J6, operations: [{lathe: 7}]}
