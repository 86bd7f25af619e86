# A one-way loop with its docks on the lane. A vehicle can only be passed on a parking place.
#
#    P1      P2      P3
#    |       |       |
#    n7 <--- n6 <--- n5 <--- n4 <--- wash <------ n3
#    v                                            ^
#  store --> n1 ---> saw --> n2 --> lathe_in --> lathe_out
name: loop
stations:
  - {id: store, depot: true}
  - {id: saw, input_capacity: 2, output_capacity: 2}
  - {id: lathe, input_capacity: 2, output_capacity: 2}
  - {id: wash, input_capacity: 1, output_capacity: 1}
vehicles:
  - {id: agv1, capacity: 2, load_time: 8, unload_time: 8}
  - {id: agv2, capacity: 2, load_time: 8, unload_time: 8}
  - {id: agv3, capacity: 2, load_time: 8, unload_time: 8}
network:
  speed: 1.0
  clearance: 1.5
  docks:
    store: store
    saw: saw
    lathe: {drop: lathe_in, pick: lathe_out}
    wash: wash
  parking: [P1, P2, P3]
  nodes:
    - {id: store, x: 5, y: 0}
    - {id: n1, x: 10, y: 0}
    - {id: saw, x: 15, y: 0}
    - {id: n2, x: 20, y: 0}
    - {id: lathe_in, x: 25, y: 0}
    - {id: lathe_out, x: 30, y: 0}
    - {id: n3, x: 30, y: 8}
    - {id: wash, x: 25, y: 8}
    - {id: n4, x: 20, y: 8}
    - {id: n5, x: 15, y: 8}
    - {id: n6, x: 10, y: 8}
    - {id: n7, x: 5, y: 8}
    - {id: P1, x: 5, y: 11}
    - {id: P2, x: 10, y: 11}
    - {id: P3, x: 15, y: 11}
  lanes:
    - {start: store, end: n1, one_way: true}
    - {start: n1, end: saw, one_way: true}
    - {start: saw, end: n2, one_way: true}
    - {start: n2, end: lathe_in, one_way: true}
    - {start: lathe_in, end: lathe_out, one_way: true}
    - {start: lathe_out, end: n3, one_way: true}
    - {start: n3, end: wash, one_way: true}
    - {start: wash, end: n4, one_way: true}
    - {start: n4, end: n5, one_way: true}
    - {start: n5, end: n6, one_way: true}
    - {start: n6, end: n7, one_way: true}
    - {start: n7, end: store, one_way: true}
    - {start: n7, end: P1, speed: 0.5}
    - {start: n6, end: P2, speed: 0.5}
    - {start: n5, end: P3, speed: 0.5}
jobs:
  - {id: J01, operations: [{saw: 40}, {lathe: 70}]}
  - {id: J02, operations: [{lathe: 55}, {wash: 30}]}
  - {id: J03, operations: [{saw: 35}, {wash: 30}]}
  - {id: J04, operations: [{saw: 50}, {lathe: 45}, {wash: 30}]}
  - {id: J05, operations: [{lathe: 80}]}
  - {id: J06, operations: [{wash: 25}, {saw: 60}]}
  - {id: J07, operations: [{saw: 40}, {lathe: 70}]}
  - {id: J08, operations: [{lathe: 55}, {wash: 30}]}
  - {id: J09, operations: [{saw: 35}, {wash: 30}]}
  - {id: J10, operations: [{saw: 50}, {lathe: 45}, {wash: 30}]}
  - {id: J11, operations: [{lathe: 80}]}
  - {id: J12, operations: [{wash: 25}, {saw: 60}]}
