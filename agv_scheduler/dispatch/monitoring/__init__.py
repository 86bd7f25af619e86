"""What observers are told: the progress of each job, the alarms and the status of the shop."""
