"""Reads jobs and travel times from CSV or XLSX, and writes task lists and other tables."""
