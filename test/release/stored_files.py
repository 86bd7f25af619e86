"""Reads stored files as plain SQLite and JSON, to compare their form."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

DATA = Path(__file__).parent / "data" / "eb4d13b"
# The keys of these objects are data: stations, and the parameters of an action.
_FREE_KEYS = (".operations[]", ".action.parameters")


def key_paths(value, path=""):
    """The place of every key in a JSON value, such as `trips[].vehicle`."""
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, f"{path}[]")}
    if not isinstance(value, dict):
        return set()
    places = {f"{path}.{key}".lstrip("."): item for key, item in value.items()}
    return set(places).union(*(key_paths(item, place) for place, item in places.items()))


def read_json(path):
    return json.loads(path.read_text("utf-8"))


def query(journal, sql):
    """Give it a copy: SQLite makes files beside a journal that it opens."""
    with closing(sqlite3.connect(journal)) as connection:
        return connection.execute(sql).fetchall()


def journal_version(journal):
    return query(journal, "PRAGMA user_version")[0][0]


def journal_tables(journal):
    names = query(journal, "SELECT name FROM sqlite_master WHERE type = 'table'")
    return {name: query(journal, f"PRAGMA table_info({name})") for (name,) in names}


def journal_documents(journal):
    """Every JSON text in a journal of format 1, by its kind and id."""
    rows = query(
        journal,
        """SELECT 'job', id, state FROM jobs
        UNION ALL SELECT 'job as sent', id, sent FROM jobs
        UNION ALL SELECT 'job as sent', id, sent FROM history
        UNION ALL SELECT 'outline', id, header FROM outline
        UNION ALL SELECT kind, id, record FROM records""",
    )
    return {(kind, name): json.loads(text) for kind, name, text in rows}


def object_keys(value, path):
    """The keys of each object in a JSON value, by the object's place."""
    if isinstance(value, list):
        for item in value:
            yield from object_keys(item, f"{path}[]")
    elif isinstance(value, dict) and not path.endswith(_FREE_KEYS):
        yield path, sorted(value)
        for key, item in value.items():
            yield from object_keys(item, f"{path}.{key}")
