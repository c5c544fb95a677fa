"""Why a field of a station or a class has no effect. Each function gives a sentence, or nothing."""

from contextlib import suppress

from phasewright.errors import InputError
from phasewright.models.network.spec import CustomerClass, Network
from phasewright.scope import Scope
from phasewright.text import counted


def _visitors(network: Network, station: int) -> list[CustomerClass]:
    return [own for own in network.all_classes if station in network.routed_to(own)]


def _most_present(network: Network, station: int, scope: Scope) -> float:
    limits, visitors = [float("inf")], _visitors(network, station)
    if (capacity := network.stations[station].capacity) is not None:
        limits.append(scope.number(capacity))
    if visitors and not any(own.open for own in visitors):
        limits.append(sum(scope.number(own.population or 0) for own in visitors))
    return min(limits)


def _nobody_waits(network: Network, station: int, scope: Scope) -> bool:
    servers = network.stations[station].servers
    with suppress(InputError):
        return servers is None or scope.number(servers) >= _most_present(network, station, scope)
    return False


def idle_servers(network: Network, station: int, scope: Scope) -> str:
    enough = network.stations[station].servers is not None and _nobody_waits(network, station, scope)
    return "Nobody waits here, so more servers or another discipline have no effect." * enough


def idle_discipline(network: Network, station: int, scope: Scope) -> str:
    visitors = _visitors(network, station)
    if _nobody_waits(network, station, scope):
        return ""
    laws = {network.law_of(own, station) or "" for own in visitors}
    with suppress(InputError):
        means = {law.mean if getattr(law, "phases", 0) == 1 else None for law in map(scope.law, laws)}
        if len(means) == 1 and None not in means:
            if len(visitors) == 1:
                return "With one class and an exponential service, the discipline has no effect."
            if network.stations[station].discipline != "priority":
                return "All have the same exponential service, so processor sharing changes no measure."
    if len(visitors) == 1 and network.stations[station].discipline == "priority":
        return "Only one class comes here, so priority is first come, first served."
    return ""


def idle_speeds(network: Network, station: int, scope: Scope) -> str:
    with suppress(InputError):
        if len(network.stations[station].speeds) > (most := _most_present(network, station, scope)):
            return f"It holds {counted(round(most), 'customer')} at most, so later speeds have no effect."
    return ""


def idle_service(network: Network, station: int) -> str:
    visitors, own = _visitors(network, station), network.stations[station]
    overridden = own.service and visitors and all(own.name in each.service for each in visitors)
    return "Each class has a law of its own below, so this one has no effect." if overridden else ""


def idle_priority(network: Network, of: int, scope: Scope) -> str:
    ranking = [index for index, station in enumerate(network.stations) if station.discipline == "priority"]
    contested = any(
        len(_visitors(network, station)) > 1 and not _nobody_waits(network, station, scope)
        for station in set(ranking) & set(network.routed_to(network.all_classes[of]))
    )
    if contested or not (ranking and network.classes):
        return ""
    return "It competes with no other class at a station with priorities, so this has no effect."
