"""Jobs, travel times and task lists as CSV or XLSX."""
