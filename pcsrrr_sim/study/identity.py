"""Names derived from content: keys for the store, and random streams."""

import hashlib
import json
from typing import Any

import numpy as np


def digest(*parts: Any) -> str:
    """Hash plain values, whatever the order of their keys."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def stream(*parts: Any) -> np.random.Generator:
    return np.random.default_rng(int(digest(*parts), 16))
