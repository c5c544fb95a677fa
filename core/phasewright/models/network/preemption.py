"""The work that closed classes of high priority are sure to take from the open ones."""

import numpy as np

from phasewright.models.network.product_form import ProductForm, completions, plain_rates
from phasewright.models.network.resolved import ResolvedNetwork, is_exponential
from phasewright.numerics import Floats
from phasewright.progress import QUIET

_MOST_CONVOLVED = 2000


def sure_works(network: ResolvedNetwork) -> Floats:
    """By station and class, work per unit time that a closed class does however long the other queues grow.

    Only a class that nobody can delay has any: it runs as it would alone. That is exact under the product
    form, and otherwise a lower bound.
    """
    works = np.zeros_like(network.means)
    for index, own in enumerate(network.classes):
        stations = own.stations.tolist()
        if not own.open and any(network.ranks_classes(at) and network.open_loads[at] for at in stations):
            undelayed = all(_goes_first(network, at, index) for at in stations)
            works[:, index] = _cycles_alone(network, index) * network.demands[:, index] if undelayed else 0.0
    return works


def _goes_first(network: ResolvedNetwork, station: int, index: int) -> bool:
    visitors = network.visitors[station]
    if network.blocking[station] or (len(visitors) > 1 and len(network.speeds[station]) > 1):
        return False
    highest = min(visitors, key=network.ranking.index) == index
    return len(visitors) == 1 or network.queueless[station] or (network.ranks_classes(station) and highest)


def _cycles_alone(network: ResolvedNetwork, index: int) -> float:
    own = network.classes[index]
    servers = network.servers[own.stations]
    plain = all(
        is_exponential(law) or count >= own.population or network.disciplines[station] == "ps"
        for station, law, count in zip(own.stations.tolist(), own.laws, servers.tolist(), strict=True)
    )
    if plain and own.population <= _MOST_CONVOLVED:
        rates = plain_rates(network, index)
        return float(completions(ProductForm(own, rates, QUIET).lengths, rates)[own.reference])
    # Of a station's n customers, at least n × servers / population are in service.
    slowest = np.array([network.speeds[station].min() for station in own.stations.tolist()])
    stretches = np.maximum(own.population / servers, 1.0) / slowest
    return float(own.population / (stretches @ network.demands[own.stations, index]))
