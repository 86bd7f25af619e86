"""The master control for VDA 5050 vehicles. Start reading at `bridge`, then `vehicle.controller`.

Each of these layers imports only from those below it:

- `bridge`: the whole fleet. It takes goals and MQTT messages, and gives orders and reports.
- `reports`: what the bridge tells the scheduler and people.
- `persistence`: what outlasts a restart, and the state file.
- `vehicle`: one vehicle's goal, order, loads, battery and connection.
- `mqtt`: the client for the broker.
- `protocol`: the standard's messages.
- `config`: the fleet file and the parameters.

Only `mqtt` and `persistence.state_file` touch the outside while the bridge runs.
"""
