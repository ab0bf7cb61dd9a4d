"""Read a matrix from any supported file."""

import re
from dataclasses import dataclass
from pathlib import Path

from pcsrrr_sim.readers.formats import r as rfile
from pcsrrr_sim.readers.formats.delimited import read_cells
from pcsrrr_sim.readers.headers import to_matrix
from pcsrrr_sim.readers.matrix import Matrix

_WITH_PART = re.compile(r"(.+\.(?:xlsx|xlsm|rda|rdata|rds)):(.+)", re.IGNORECASE)


@dataclass(frozen=True)
class Location:
    """A file, and perhaps a sheet or an R object within it: ``FILE:PART``."""

    path: Path
    part: str | None = None

    @classmethod
    def parse(cls, text: str) -> "Location":
        match = _WITH_PART.fullmatch(text)
        file, part = match.groups() if match else (text, None)
        return cls(Path(file).expanduser(), part)

    @property
    def is_r(self) -> bool:
        return self.path.suffix.lower() in rfile.SUFFIXES


def read_matrix(location: Location) -> Matrix:
    if location.is_r:
        return rfile.read_r_matrix(location.path, location.part)
    return to_matrix(read_cells(location.path, location.part))
