"""The running process: start and stop, the queue, schedules, metrics and logs."""
