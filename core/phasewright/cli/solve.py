"""`phasewright-cli solve`."""

import argparse
import math
from itertools import islice
from typing import TYPE_CHECKING

from phasewright.cli.model_options import add_model_options, project_of
from phasewright.cli.output import print_json, print_table, print_text, print_warnings
from phasewright.models.result import Result
from phasewright.solving import chosen_model, solve
from phasewright.text import cell_text, counted, number_text

if TYPE_CHECKING:
    from phasewright.studies.sensitivity import Sensitivities

_MOST_STATES_PRINTED = 40


def configure(parser: argparse.ArgumentParser) -> None:
    add_model_options(parser)
    parser.add_argument(
        "--at", type=float, metavar="TIME", help="a time after the start (default: steady state)"
    )
    parser.add_argument(
        "--method", default="auto", help="auto or simulation; for a network also exact, marie or diffusion"
    )
    parser.add_argument("--exponential", action="store_true", help="make every law exponential, at its mean")
    parser.add_argument("--seed", type=int, default=1, help="the seed of a simulation (default: 1)")
    parser.add_argument(
        "--uncertainty", action="store_true", help="add the 95%% intervals that are due to the fits' data"
    )
    parser.add_argument(
        "--sensitivities", action="store_true", help="add each measure's derivative by each parameter"
    )


def run(options: argparse.Namespace) -> None:
    project = project_of(options)
    model = chosen_model(project, options.model)
    asked = {name: getattr(options, name) for name in ("at", "method", "exponential")}
    slopes = None
    if options.sensitivities:
        from phasewright.studies.sensitivity import sensitivities

        slopes = sensitivities(project, model, cores=None, **asked)
    if options.uncertainty:
        from phasewright.studies.uncertainty import solve_with_uncertainty

        result = solve_with_uncertainty(project, model, seed=options.seed, cores=None, **asked)
    else:
        result = slopes.result if slopes else solve(project, model, seed=options.seed, **asked)
    warnings = [*result.warnings, *(f"{name} has no value: {why}" for name, why in result.failures.items())]
    warnings += slopes.warnings if slopes else ()
    if not options.json:
        _print_tables(model, result)
        if slopes:
            _print_sensitivities(slopes)
        print_warnings(warnings)
        return
    warnings += [f"{name} is infinite" for name, value in result.measures.items() if math.isinf(value)]
    fields = (
        "measures",
        "method",
        "error",
        "error_meaning",
        "approximate",
        "intervals",
        "states",
        "probabilities",
    )
    content = {"model": model, **{field: getattr(result, field) for field in fields}}
    if result.approximation_errors:
        content["approximation_errors"] = result.approximation_errors
    if options.uncertainty:
        ends = result.data_intervals
        content["data_intervals"] = {name: {"low": low, "high": high} for name, (low, high) in ends.items()}
    if slopes:
        for key, part in (
            ("sensitivities", "derivative"),
            ("sensitivity_errors", "error"),
            ("elasticities", "elasticity"),
        ):
            content[key] = {
                measure: {name: getattr(own, part) for name, own in row.items()}
                for measure, row in slopes.of.items()
            }
        content["whole_parameters"] = sorted(
            {name for row in slopes.of.values() for name in row if row[name].whole}
        )
    print_json(content | {"warnings": warnings})


def _print_sensitivities(slopes: "Sensitivities") -> None:
    from phasewright.studies.sensitivity import HEADS

    rows = [
        [measure, *(cell_text(cell) if isinstance(cell, float) else str(cell or "") for cell in row)]
        for measure in slopes.of
        for row in slopes.rows(measure)
    ]
    if rows:
        print_text()
        print_table([("measure", *HEADS), *rows])


def _print_tables(model: str, result: Result) -> None:
    size = "" if result.states is None else f", {counted(result.states, 'state')}"
    print_text(f"{model}{size}: {result.method}; {result.error_meaning} {number_text(result.error, 2)}\n")
    rows = [("measure", "value", "", "95% interval from the data" * bool(result.data_intervals))]
    for name in result.measures:
        error = result.error_text(name).replace("unknown", "(error unknown)")
        text = f"{result.text(name, 10)} {error}".rstrip()
        rows.append((name, text, result.units.get(name, ""), result.interval_text(name)))
    if result.measures:
        print_table(rows)
    if result.data_account:
        print_text(f"\n{result.data_account}")
    elif result.sample_size and not result.data_intervals:
        print_text(f"\nA fit rests on {counted(result.sample_size, 'value')}: see --uncertainty.")
    first = islice(result.probabilities, _MOST_STATES_PRINTED)
    if shares := [(name, result.probability_text(name, 10)) for name in first]:
        print_text()
        print_table([("state", "probability"), *shares])
        if more := len(result.probabilities) - len(shares):
            print_text(f"and {more:,} more, which --json lists")
