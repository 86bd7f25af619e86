stations:
  - {id: store, depot: true, storage: 2}
  - {id: lathe, input_capacity: 1, output_capacity: 0}
  - {id: oven, input_capacity: 0, output_capacity: 0}
travel_time:
  store: {lathe: 15, oven: 15}
  lathe: {store: 15, oven: 15}
  oven: {store: 15, lathe: 15}
vehicles:
  - {id: agv1, load_time: 3, unload_time: 3}
  - {id: agv2, load_time: 3, unload_time: 3}
  - {id: agv3, load_time: 3, unload_time: 3}
jobs:
  - {id: shaft0, operations: [{lathe: 100}, {oven: 60}]}
  - {id: shaft1, operations: [{lathe: 100}, {oven: 60}]}
  - {id: casting, operations: [{oven: 60}]}
  - {id: pin, release: 200, operations: [{lathe: 30}]}
