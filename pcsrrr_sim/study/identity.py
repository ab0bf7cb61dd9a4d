"""Names derived from content: keys for the store, and random streams."""

import hashlib
import json
from typing import Any

import numpy as np

HASH_DIGITS = 24  # hexadecimal; stored keys and random streams depend on it


def hash_of(content: bytes) -> str:
    """Return the hash by which some content is recognised."""
    return hashlib.sha256(content).hexdigest()[:HASH_DIGITS]


def digest(*parts: Any) -> str:
    """Hash plain values, whatever the order of their keys."""
    return hash_of(json.dumps(parts, sort_keys=True).encode())


def stream(*parts: Any) -> np.random.Generator:
    """Return a random generator that depends on these names and values alone."""
    return np.random.default_rng(int(digest(*parts), 16))


def condition_key(scenario: str, levels: dict[str, Any]) -> str:
    """Return the key of a scenario at some levels of the factors that only methods see."""
    return f"{scenario}+{digest(levels)}" if levels else scenario


def scenario_of(condition: str) -> str:
    """Return the key under which a condition's fits are stored, which is that of its data."""
    return condition.partition("+")[0]
