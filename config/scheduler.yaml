# The scheduler's parameters, at their defaults. Copy this file and pass it as `params_file`.
# `plant_file`, `journal_file`, `autostart` and `use_sim_time` are launch arguments.
# "Shop seconds" follow /clock under `use_sim_time`; wall-clock seconds never do.

/**/scheduler:  # in any namespace
  ros__parameters:
    objective: balanced  # what to minimise; or makespan, tardiness or flow_time
    driving_weight: 0.0  # what each second of driving adds to that
    planning_window: 40  # waiting jobs that are planned in detail; the others are queued
    algorithm: hybrid    # or one of the paper's: ga, hgwoga, mga, mhgwoga

    # A vehicle takes up its dock until its next goal, and is sent away when another needs it.
    solid_vehicles: true

    # A search ends at the first limit that it reaches. -1: no such limit.
    time_limit: 1.0       # wall-clock s
    generation_limit: -1
    seed: 0
    threads: -1           # -1: all cores

    # How often it replans.
    replan_interval: 2.0      # shop s; at least this from the start of one search to the next
    buffer_replan_share: 0.1  # of the plan's length; at least this between replans for full buffers
    drift_tolerance: 10.0     # shop s that the shop may be ahead of or behind the plan

    # Watchdogs. -1 switches off a timeout.
    silence_timeout: 10.0  # wall-clock s without a state before a vehicle or station is silent
    stall_timeout: 120.0   # shop s beyond three times its due length before a goal or run is stalled
    settle_time: 5.0       # wall-clock s that states must differ from the orders to be believed

    goal_attempts: 3    # tries of a failing goal before its vehicle is held
    repeat_period: 0.5  # wall-clock s between repeats of a goal or order that is not echoed
