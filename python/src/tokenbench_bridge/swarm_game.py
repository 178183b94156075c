from typing import Any

from .protocol import require


def make(**settings: Any) -> Any:
    swarm = require("swarm.bridges.prime_intellect", "swarm-safety")
    return swarm.SwarmSafetyEnv(swarm.PrimeIntellectConfig(**settings))
