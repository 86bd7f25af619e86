"""The sizes past which input is refused. They lie well above real use."""

MAX_ID_LENGTH = 256
MAX_STATIONS = 1_000
MAX_VEHICLES = 1_024
# In a problem, and open at one time in a scheduler.
MAX_JOBS = 100_000
# Of one job.
MAX_OPERATIONS = 1_000
