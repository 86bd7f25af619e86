"""The ROS 2 nodes. Nothing else in the package imports rclpy.

Start reading at `topics`, then `scheduler.node`. Each layer imports only from those below it:

- `main`: the entry point of each executable.
- `scheduler`: the `scheduler` node, which runs the dispatcher.
- `nodes`: the live page, the VDA 5050 bridge and the client of `agv-scheduler submit`.
- `simulation`: the nodes that put a simulated shop behind the topics.
- `support`: what every node needs, such as parameters, timers and a throttled log.
- `conversions`: turns messages into the package's own types, and back.
- `topics`: each topic's name, message type and quality of service.

`scheduler`, `nodes` and `simulation` do not import each other.
"""
