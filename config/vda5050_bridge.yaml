# The VDA 5050 bridge's parameters, at their defaults. Copy this file and pass it as
# `bridge_params_file`. `plant_file` and `fleet_file` are launch arguments.

/**/vda5050_bridge:  # in any namespace
  ros__parameters:
    broker_host: localhost
    broker_port: -1       # -1: 1883, or 8883 with TLS
    client_id: ""         # empty: the broker chooses one
    credentials_file: ""  # two lines: the user name, then the password
    tls: false
    ca_file: ""           # empty: the system's certificates
    certificate_file: ""  # for a broker that asks for a client certificate
    key_file: ""

    state_file: ""  # what is released outlasts a restart here; empty: under $ROS_HOME

    base_length: 5.0         # m that a base should reach beyond the next node; cover the braking
    position_tolerance: 0.5  # m within which a vehicle without an order is on a node or lane

    # All in wall-clock s.
    resend_period: 1.0      # between repeats of an order that is not echoed
    poll_period: 5.0        # after which a quiet vehicle with an order is asked for its state
    report_period: 1.0      # between reports to the scheduler that bring no news
    silence_timeout: 40.0   # without a state, before a vehicle is out; states may be 30 s apart
    blocked_timeout: 120.0  # of standing with a base ahead, before a vehicle is out
    roll_call: 10.0         # at most, after the start, to wait for all vehicles' first states
    linger: 0.5             # that a vehicle keeps a dock after a goal, in case its next is there

    order_attempts: 3  # orders in a row that may be rejected before the vehicle is out
