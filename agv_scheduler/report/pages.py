"""Fills a template into one page that holds its styles and scripts, and can load nothing else."""

from base64 import b64encode
from collections.abc import Sequence
from hashlib import sha256
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from agv_scheduler import __version__
from agv_scheduler.phrases import clock, count

_ASSETS = Path(__file__).with_name("assets")
_TEMPLATES = Environment(
    loader=FileSystemLoader(_ASSETS),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters.update(clock=clock, counted=count)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}


def asset(name: str) -> str:
    """Read a file from the `assets` folder."""
    return (_ASSETS / name).read_text(encoding="utf-8")


def chart_scripts(*names: str) -> list[str]:
    """The scripts of a page with charts: Plotly, the shared helpers, and the named ones."""
    from plotly.offline import get_plotlyjs

    return [get_plotlyjs(), *map(asset, ("common.js", "charts.js", *names))]


def render(
    template: str, scripts: Sequence[str], *, polls: bool = False, **values: object
) -> bytes:
    """Fill a template with `values`, and return the page.

    Only `scripts` may run on the page. It may talk to its own server if it `polls`.
    """
    hashes = (b64encode(sha256(script.encode()).digest()).decode() for script in scripts)
    policy = [
        "default-src 'none'",
        "script-src " + " ".join(f"'sha256-{it}'" for it in hashes),
        "style-src 'unsafe-inline'",
        # For Plotly's button that saves a chart as a picture.
        "img-src data: blob:",
        "base-uri 'none'",
        "form-action 'none'",
        *(["connect-src 'self'"] if polls else []),
    ]
    page = _TEMPLATES.get_template(template).render(
        policy="; ".join(policy), scripts=scripts, version=__version__, **values
    )
    return page.encode(errors="replace")
