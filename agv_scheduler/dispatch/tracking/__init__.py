"""Keeps the tracked state in line with what the stations and vehicles report."""
