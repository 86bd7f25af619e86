"""The journal: what a dispatcher must not forget, in an SQLite file."""
