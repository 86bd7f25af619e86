# The vehicles of guide_path_shop.yaml, as the VDA 5050 bridge reaches them.

vehicles:
  - {id: agv1, manufacturer: example, serial_number: "0001", version: 2.0.0}
  - {id: agv2, manufacturer: example, serial_number: "0002", version: 2.1.0}
  - id: agv3
    manufacturer: example
    serial_number: "0003"
    version: 3.0.0
    load_handling_devices: [front, rear]  # by default LHD1, LHD2 and so on

handling: {station_type: floor, load_type: EPAL}  # the parameters of each pick and drop
stations:                                         # and where they differ
  wash: {station_type: conveyor, height: 0.8}     # m

battery: {low: 20, resume: 80}  # per cent
