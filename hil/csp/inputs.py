"""From what a user names to a problem: a DIMACS formula, a DIMACS graph or a site."""

from dataclasses import dataclass
from pathlib import Path

from apagent.errors import UserError
from apagent.textfile import printable
from hil.air.generate import is_generated
from hil.air.site import Site
from hil.air.sitefile import load_site
from hil.csp import dimacs
from hil.csp.problem import Problem, from_separations
from hil.csp.sites import CHANNELS, site_problem

MOST_COLOURS = 1000
HIGHEST_CHANNEL = 13
_MOST_VALUES = 20_000_000  # Vertices times colours: CFL keeps a chance for each.
_DIMACS_SUFFIXES = {".cnf", ".col", ".dimacs", ".gz", ".bz2", ".xz"}
_SITE_SUFFIXES = {".csv", ".tsv"}


@dataclass(frozen=True)
class Input:
    problem: Problem
    notes: tuple[str, ...]
    site: Site | None = None
    channels: tuple[int, ...] = ()


def load(spec: str, colours: int | None = None, channels: tuple[int, ...] | None = None) -> Input:
    path, name = Path(spec), printable(spec)
    if is_generated(spec) and not path.is_file():
        return _site(spec, colours, channels)
    text = dimacs.read_text(path)
    if _is_site(path, text):
        if not path.is_file():  # The site reader opens it again.
            raise UserError(f"{name}: a site cannot be read from a pipe. Save it to a file.")
        return _site(spec, colours, channels)

    found = dimacs.parse(text, name)
    if channels is not None:
        raise UserError(f"{name} is a DIMACS file, and --channels is for sites. Leave it out.")
    if isinstance(found, dimacs.Formula):
        if colours is not None:
            raise UserError(f"{name} is a formula, and --colours is for graphs. Leave it out.")
        return Input(found.problem, found.notes)
    if colours is None:
        raise UserError(f"{name} is a graph. Say how many colours it may use, as in --colours 3.")
    if found.vertex_count * colours > _MOST_VALUES:
        raise UserError(
            f"{name}: {found.vertex_count:,} vertices times {colours} colours "
            f"is over the limit of {_MOST_VALUES:,}."
        )
    return Input(from_separations(found.vertex_count, colours, found.edges), found.notes)


def _is_site(path: Path, text: str) -> bool:
    """With no DIMACS header, the name or the separators decide whose error the user gets."""
    suffix = path.suffix.lower()
    if dimacs.has_header(text) or suffix in _DIMACS_SUFFIXES:
        return False
    return suffix in _SITE_SUFFIXES or any(mark in text[:10_000] for mark in ",;\t|")


def _site(spec: str, colours: int | None, channels: tuple[int, ...] | None) -> Input:
    if colours is not None:
        if channels is not None:
            raise UserError("give --colours or --channels, not both.")
        if colours > HIGHEST_CHANNEL:
            raise UserError(
                f"for a site, --colours K means channels 1 to K. K is at most {HIGHEST_CHANNEL}."
            )
        channels = tuple(range(1, colours + 1))
    channels = channels or CHANNELS
    site = load_site(spec)
    return Input(site_problem(site, channels), site.notes, site, channels)
