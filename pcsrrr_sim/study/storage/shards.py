"""One of N fair shares of a study, for the array jobs of a cluster."""

import re
from typing import Any, NamedTuple

from pcsrrr_sim.errors import InputError


class Shard(NamedTuple):
    """One of several equal shares of a study's replicates, for an array job."""

    number: int  # from 1
    of: int

    @classmethod
    def parse(cls, text: str) -> "Shard":
        match = re.fullmatch(r"\s*(\d{1,6})\s*/\s*(\d{1,6})\s*", text)
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise InputError(f"--shard {text}: expected I/N with I from 1 to N, such as 2/10.")
        return cls(int(match[1]), int(match[2]))

    @property
    def folder(self) -> str:
        return f"shard-{self.number}-of-{self.of}"

    def has(self, scenario: int, replicate: int, replicates: int) -> bool:
        """Deal each scenario's replicates round the shards, going on where the last left off."""
        return (scenario * replicates + replicate - 1) % self.of == self.number - 1


def replicates_in(manifest: dict[str, Any], scenario: int) -> list[int]:
    """Return the replicates that a folder is to hold, for the scenario at some position."""
    shard, count = Shard(*manifest.get("shard", (1, 1))), manifest["config"]["replicates"]
    return [number for number in range(1, count + 1) if shard.has(scenario, number, count)]
