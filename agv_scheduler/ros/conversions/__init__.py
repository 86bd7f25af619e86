"""Conversions between ROS messages and the package's own types.

A `write_*` function makes a message. A `read_*` function takes one, and raises a
`BadMessageError` if its content is invalid.
"""
