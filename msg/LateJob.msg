# An open job that is past its due time, or is expected to end after it.

string job
builtin_interfaces/Time due
builtin_interfaces/Time expected_finish  # zero: it is on hold
