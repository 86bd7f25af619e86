# A shop on a guide-path network: a one-way ring with a two-way short cut, and a spur to each
# dock, parking place and charger. Travel times follow from the lanes. All figures are assumed.
#
#          saw     P1     lathe
#           |      |       |
#    n1 -> n2 ->  n3  ->  n4 -> n5
#    ^             |             v
#   n12 - store   n13 - P2      n6 - mill
#    ^             |             v
#   n11 <- n10 <- n9  <-  n8 <- n7
#           |      |       |
#           P3     C1     wash

name: guide_path_shop

stations:
  - {id: store, depot: true}
  - {id: saw, input_capacity: 2, output_capacity: 2}
  - {id: lathe, input_capacity: 2, output_capacity: 2}
  - {id: mill, input_capacity: 2, output_capacity: 2}
  - {id: wash, input_capacity: 2, output_capacity: 2}

network:
  speed: 1.2  # m/s, where a lane has none of its own
  docks: {store: store, saw: saw, lathe: lathe, mill: mill, wash: wash}  # station: node
  parking: [P1, P2, P3]  # at least one for each vehicle
  chargers: [C1]
  nodes:  # m
    - {id: n1, x: 0, y: 16}
    - {id: n2, x: 8, y: 16}
    - {id: n3, x: 16, y: 16}
    - {id: n4, x: 24, y: 16}
    - {id: n5, x: 32, y: 16}
    - {id: n6, x: 32, y: 8}
    - {id: n7, x: 32, y: 0}
    - {id: n8, x: 24, y: 0}
    - {id: n9, x: 16, y: 0}
    - {id: n10, x: 8, y: 0}
    - {id: n11, x: 0, y: 0}
    - {id: n12, x: 0, y: 8}
    - {id: n13, x: 16, y: 8}
    - {id: store, x: 4, y: 8}
    - {id: saw, x: 8, y: 20}
    - {id: lathe, x: 24, y: 20}
    - {id: mill, x: 36, y: 8}
    - {id: wash, x: 24, y: -4}
    - {id: P1, x: 16, y: 20}
    - {id: P2, x: 20, y: 8}
    - {id: P3, x: 8, y: -4}
    - {id: C1, x: 16, y: -4}
  lanes:
    - {start: n1, end: n2, one_way: true}
    - {start: n2, end: n3, one_way: true}
    - {start: n3, end: n4, one_way: true}
    - {start: n4, end: n5, one_way: true}
    - {start: n5, end: n6, one_way: true}
    - {start: n6, end: n7, one_way: true}
    - {start: n7, end: n8, one_way: true}
    - {start: n8, end: n9, one_way: true}
    - {start: n9, end: n10, one_way: true}
    - {start: n10, end: n11, one_way: true}
    - {start: n11, end: n12, one_way: true}
    - {start: n12, end: n1, one_way: true}
    - {start: n3, end: n13}
    - {start: n13, end: n9}
    - {start: n12, end: store, speed: 0.8}
    - {start: n2, end: saw, speed: 0.8}
    - {start: n4, end: lathe, speed: 0.8}
    - {start: n6, end: mill, speed: 0.8}
    - {start: n8, end: wash, speed: 0.8}
    - {start: n3, end: P1}
    - {start: n13, end: P2}
    - {start: n10, end: P3}
    - {start: n9, end: C1}

vehicles:
  - {id: agv1, capacity: 2, load_time: 6, unload_time: 6}
  - {id: agv2, capacity: 2, load_time: 6, unload_time: 6}
  - {id: agv3, capacity: 2, load_time: 6, unload_time: 6}

jobs:
  - {id: shaft1, operations: [{saw: 40}, {lathe: 70}, {wash: 30}]}
  - {id: shaft2, operations: [{saw: 40}, {lathe: 70}, {wash: 30}]}
  - {id: shaft3, operations: [{saw: 40}, {lathe: 70}, {wash: 30}]}
  - {id: shaft4, operations: [{saw: 40}, {lathe: 70}, {wash: 30}]}
  - {id: plate1, operations: [{saw: 30}, {mill: 80}, {wash: 30}]}
  - {id: plate2, operations: [{saw: 30}, {mill: 80}, {wash: 30}]}
  - {id: plate3, operations: [{saw: 30}, {mill: 80}, {wash: 30}]}
  - {id: plate4, operations: [{saw: 30}, {mill: 80}, {wash: 30}]}
  - {id: bush1, operations: [{lathe: 45, mill: 55}, {wash: 20}]}
  - {id: bush2, operations: [{lathe: 45, mill: 55}, {wash: 20}]}
  - {id: housing1, size: 2, operations: [{lathe: 60}, {mill: 60}]}
  - {id: housing2, size: 2, operations: [{lathe: 60}, {mill: 60}]}
