vehicles:
  - {id: v1, manufacturer: example, serial_number: "1", version: 2.0.0}
  - {id: v2, manufacturer: example, serial_number: "2", topic_prefix: hall/agv}
  - id: v3
    manufacturer: example
    serial_number: "3"
    version: 3.0.0
    load_handling_devices: [front, rear]
handling: {load_type: tray}
stations:
  mill: {station_type: conveyor, height: 0.8}
battery: {low: 30, resume: 60}
