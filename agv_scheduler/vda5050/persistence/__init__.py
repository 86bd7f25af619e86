"""What the bridge keeps across a restart, and the file that holds it.

`snapshot` is the live form, `records` the stored form, and `conversion` goes between the two.
`state_file` reads and writes the disk.
"""
