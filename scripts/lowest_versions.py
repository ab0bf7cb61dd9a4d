"""Print pip constraints that pin what users install to the lowest versions that are allowed."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path(__file__).parents[1].joinpath("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["dask"] + extras["formats"]:
    print(requirement.replace(">=", "=="))
