"""Random numbers by (seed, replication, purpose, name), so that nothing else can change what an entity draws."""

from hashlib import blake2b

import numpy as np

from ...network.states import Floats

Seed = int | str
"""The user's seed, with the year if there is one."""


def stream(seed: Seed, replication: int, purpose: str, name: str) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(_key(seed, replication, purpose, name)))


def one_each(seed: Seed, replications: range, purpose: str, name: str) -> Floats:
    """One uniform number for each replication. Replication r gets the r-th of a stream, whatever range it is in."""
    bits = np.random.PCG64(_key(seed, None, purpose, name))
    bits.advance(replications.start)
    return np.random.Generator(bits).random(len(replications))


def _key(seed: Seed, replication: int | None, purpose: str, name: str) -> int:
    text = f"{seed}/{replication}/{purpose}/{name}"
    return int.from_bytes(blake2b(text.encode(errors="surrogatepass"), digest_size=16).digest())
