"""Read problems, plants and plans from JSON or YAML, and problems from job-shop text."""

from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from agv_scheduler.files.document import Document
from agv_scheduler.files.errors import ContentError, FilePath, Finding, input_error
from agv_scheduler.files.findings import explain
from agv_scheduler.files.job_shop_text import is_job_shop_text, parse_job_shop_text
from agv_scheduler.files.json_document import parse_json
from agv_scheduler.files.text import read_text
from agv_scheduler.files.yaml_document import parse_yaml
from agv_scheduler.model import Plan, Plant, Problem

_Model = TypeVar("_Model", bound=BaseModel)


def read_problem(path: FilePath, *, vehicles: int | None = None) -> Problem:
    """Read a plant with its jobs; an InputError says where the file is wrong, and why.

    `vehicles` is the size of the fleet for the job-shop text format, which has none; 2 by default.
    """
    if vehicles is not None and not (isinstance(vehicles, int) and vehicles >= 1):
        raise ValueError(f"vehicles must be a whole number from 1 up; got {vehicles!r}")
    return _read(path, Problem, vehicles=vehicles)


def read_plant(path: FilePath) -> Plant:
    """Read a plant file, or the plant of a problem file, whose jobs are not looked at."""
    return _read(path, Plant, ignored_key="jobs")


def read_plan(path: FilePath) -> Plan:
    """Read a plan or a trace. Whether it keeps the rules is for `check_plan` to say."""
    return _read(path, Plan)


def read_model(path: FilePath, model: type[_Model]) -> _Model:
    """Read JSON or YAML into any model, with errors that name their lines."""
    return _read(path, model)


def _read(
    path: FilePath, model: type[_Model], ignored_key: str | None = None, vehicles: int | None = None
) -> _Model:
    try:
        document = _parse(read_text(path), Path(path), vehicles)
    except ContentError as error:
        raise input_error(path, error.finding) from None
    if cause := _wrong_kind(document, model):
        raise input_error(path, Finding(cause))
    try:
        return model.model_validate(
            {key: value for key, value in document.data.items() if key != ignored_key}
        )
    except ValidationError as error:
        raise input_error(path, *explain(error, model, document)) from None


def _parse(text: str, path: Path, vehicles: int | None) -> Document:
    suffix = path.suffix.lower()
    if not text.strip():
        raise ContentError("the file is empty")
    if is_job_shop_text(text, suffix):
        return parse_job_shop_text(text, path.stem, vehicles)
    if vehicles is not None:
        raise ContentError(
            "a number of vehicles can be given only for the job-shop text format; "
            "JSON and YAML list their own"
        )
    if suffix == ".json":
        return parse_json(text)
    # YAML covers most of JSON, but not all: escaped emoji, for one.
    if text.lstrip().startswith("{") and suffix not in (".yaml", ".yml"):
        with suppress(ContentError):
            return parse_json(text)
    return parse_yaml(text)


def _wrong_kind(document: Document, model: type[BaseModel]) -> str | None:
    kind = model.__name__.lower()
    required = [key for key, field in model.model_fields.items() if field.is_required()]
    if isinstance(document.data, dict):
        if document.data.keys() & required:
            return None
        if "tasks" in document.data:
            return f"this is a plan, where a {kind} is needed"
        if "stations" in document.data:
            return f"this is a plant or a problem, where a {kind} is needed"
        return None
    return f"this is no {kind}: expected JSON or YAML with the keys {', '.join(required)}"
