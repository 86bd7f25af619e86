# A one-way loop with its docks on the lane, and a node within the clearance of the lathe's dock.
name: loop
stations:
  - {id: store, depot: true}
  - {id: lathe, input_capacity: 2, output_capacity: 2}
  - {id: mill, queue: any}
network:
  speed: 2
  clearance: 1.5
  docks: {store: store, lathe: lathe, mill: {drop: mill_in, pick: mill_out}}
  parking: [P1, P2, P3]
  nodes:
    - {id: store, x: 0, y: 0}
    - {id: a, x: 9, y: 0}
    - {id: lathe, x: 10, y: 0}
    - {id: mill_in, x: 20, y: 0}
    - {id: mill_out, x: 30, y: 0}
    - {id: b, x: 30, y: 10}
    - {id: c, x: 20, y: 10}
    - {id: d, x: 10, y: 10}
    - {id: e, x: 0, y: 10}
    - {id: P1, x: 0, y: 14}
    - {id: P2, x: 10, y: 14}
    - {id: P3, x: 20, y: 14}
  lanes:
    - {start: store, end: a, one_way: true}
    - {start: a, end: lathe, one_way: true}
    - {start: lathe, end: mill_in, one_way: true}
    - {start: mill_in, end: mill_out, one_way: true}
    - {start: mill_out, end: b, one_way: true}
    - {start: b, end: c, one_way: true}
    - {start: c, end: d, one_way: true}
    - {start: d, end: e, one_way: true}
    - {start: e, end: store, one_way: true}
    - {start: e, end: P1}
    - {start: d, end: P2}
    - {start: c, end: P3}
vehicles:
  - {id: v1, capacity: 2, load_time: 8, unload_time: 8}
  - {id: v2, capacity: 2, load_time: 8, unload_time: 8}
  - {id: v3, capacity: 2, load_time: 8, unload_time: 8}
jobs:
  - {id: J1, operations: [{lathe: 12}, {mill: 8}]}
  - {id: J2, operations: [{mill: 10}]}
  - {id: J3, operations: [{mill: 6}, {lathe: 9}]}
  - {id: J4, operations: [{lathe: 12}]}
