"""The journal: what a dispatcher must not forget, in an SQLite file.

`interface.py` says what the dispatcher needs of a journal, and `sqlite_journal.py` provides it.
`schema.py` defines the stored format, and `conversion.py` maps the live state to it and back.
"""
