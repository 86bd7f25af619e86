# The shop at a glance, once a second. Each list is cut off after 100 entries.

std_msgs/Header header

bool paused
uint64 open_jobs
uint64 finished_jobs  # done or cancelled
uint64 held_jobs      # open, and unable to end until something returns or is put right
uint64 late_job_count
LateJob[] late_jobs   # earliest due first
Alarm[] alarms
string[] waits        # what each idle vehicle with work waits for, and what jobs are on hold for
string[] vehicles_out # those that get no new work, for whatever cause
string[] stations_out
