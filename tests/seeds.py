"""Validations of one small network with many seeds, for experiments on coverage."""

from functools import cache
from unittest.mock import patch

from simulated import everything_open

from evbnet.experiments import validate
from evbnet.optimizer.evaluation import routing


def over_seeds(case, seeds, **options):
    """Most of their time would go on compiling the same LP."""
    with patch.object(routing, "compile_routing", cache(routing.compile_routing)):
        return [validate(case, everything_open(case), seed=seed, workers=1, **options) for seed in range(seeds)]
