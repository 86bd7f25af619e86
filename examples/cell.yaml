# The plant of the worked example in docs/ros.md: one vehicle, a store and a lathe with a rack.

name: cell
stations:
  - {id: store, depot: true}
  - {id: lathe, input_capacity: 1, output_capacity: 1, queue: any}
travel_time:  # s
  store: {lathe: 0.5}
  lathe: {store: 0.5}
vehicles:
  - {id: agv1, capacity: 2, load_time: 0.2, unload_time: 0.2}
