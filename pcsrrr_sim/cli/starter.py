"""The bundled configs and examples, which ``init`` copies out."""

from collections.abc import Iterator
from pathlib import Path

from pcsrrr_sim.writing import write_file

_BUNDLE = Path(__file__).parents[1] / "bundled"  # a wheel has them here
_CHECKOUT = Path(__file__).parents[2]
_EVERYTHING = ["configs/*.*", "configs/contest/*.*", "examples/*.*"]


def copy_starters(target: Path, own: bool) -> Iterator[tuple[Path, str]]:
    """Write each file that is absent. Yield its path, and "wrote", "same" or "differs"."""
    home = _BUNDLE if _BUNDLE.is_dir() else _CHECKOUT
    home, patterns = (home / "examples/own", ["*.*"]) if own else (home, _EVERYTHING)
    for source in sorted(each for pattern in patterns for each in home.glob(pattern)):
        path, content = target / source.relative_to(home), source.read_bytes()
        if not path.exists():
            write_file(path, content)
            yield path, "wrote"
        else:
            yield path, "same" if path.is_file() and path.read_bytes() == content else "differs"
