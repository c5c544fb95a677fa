import json

import numpy as np
import pytest
from msgspec.structs import replace

import phasewright as pw
from phasewright.cli.main import main
from phasewright.studies.sensitivity import sensitivities
from phasewright_resources import EXAMPLES


def full(load, places):
    return (1 - load) * load**places / (1 - load ** (places + 1))


def unit(failure, measures, **parameters):
    laws = {"failure": failure, "repair": {"kind": "exponential", "rate": 1}}
    model = {
        "kind": "diagram",
        "ladder": {"size": 1, "up": "failure", "down": "repair"},
        "measures": measures,
    }
    return pw.project_from_dict(
        {"format": 1, "parameters": parameters, "distributions": laws, "models": {"m": model}}
    )


def test_a_loss_of_1e_minus_100_keeps_its_slope(project):
    found = sensitivities(project, "line", parameters={"lam": 0.1, "K": 100}).of["full"]
    assert found["lam"].derivative == pytest.approx(full(0.1 + 1e-20j, 100).imag * 1e20, rel=1e-7, abs=0)
    assert found["mu"].elasticity == pytest.approx(-found["lam"].elasticity, rel=1e-7)
    assert found["K"].whole
    assert found["K"].derivative == pytest.approx(full(0.1, 101) - full(0.1, 100), rel=1e-9, abs=0)


def test_an_availability_of_ten_nines_keeps_its_slope():
    model = unit({"kind": "exponential", "rate": "lam"}, {"up": "prob(n == 0)"}, lam=1e-10)
    found = sensitivities(model).of["up"]["lam"]
    assert abs(found.derivative + 1) <= max(found.error, 1e-9) < 1e-3


def test_slopes_next_to_instability_and_at_a_boundary(project):
    project = pw.with_item(project, "models", "open", replace(project.models["queue"], capacity=None))
    found = sensitivities(project, "open", parameters={"lam": 0.99})
    assert found.of["mean_customers"]["lam"].derivative == pytest.approx(1e4, rel=1e-5)
    assert np.isnan(found.of["mean_customers"]["lam"].higher)
    law = {"kind": "coxian", "rates": [1, 1], "proceed": ["p"]}
    # The clock runs on while the unit is down, so it is down for a share (2 + p) / (4 + 4 p) of the time.
    at_one = sensitivities(unit(law, {"up": "prob(n == 0)"}, p=1)).of["up"]["p"]
    assert (at_one.whole, at_one.derivative) == (False, pytest.approx(1 / 16, rel=1e-5))


def test_a_threshold_is_whole_and_a_varied_mean_does_not_hide_a_scale():
    law = {"kind": "weibull", "shape": 1, "scale": "eta"}
    found = sensitivities(unit(law, {"below": "prob(n < most)"}, eta=3, most=1), numbers=True).of["below"]
    assert (found["most"].whole, found["most"].derivative) == (True, pytest.approx(0.25))
    assert [found[name].derivative for name in ("eta", "failure mean")] == pytest.approx([1 / 16] * 2)


def test_the_command_line_gives_them(project, tmp_path, capsys):
    pw.save_project(project, tmp_path / "a.phw")
    main(["solve", str(tmp_path / "a.phw"), "--model", "queue", "--sensitivities", "--uncertainty", "--json"])
    found = json.loads(capsys.readouterr().out)
    assert found["sensitivities"]["loss"]["lam"] == pytest.approx(full(0.8 + 1e-20j, 10).imag * 1e20)
    assert found["whole_parameters"] == ["K", "c", "k"]
    assert found["data_intervals"] == {}
    assert "No distribution" in found["warnings"][0]
    with pytest.raises(pw.InputError, match="too noisy"):
        sensitivities(project, method="simulation")


def test_the_error_of_a_slope_covers_that_of_the_approximation():
    project = pw.load_project(EXAMPLES / "size-a-link.phw")
    unfitted = replace(project.distributions["traffic"], fit=None)
    project = replace(project, distributions={"traffic": unfitted})
    slope = sensitivities(project).of["wait_p99"]["rate"]
    # Steps that span many levels of the lattice do not see its corners.
    near, far = (
        np.diff([pw.solve(project, parameters={"rate": 5 + h}).measures["wait_p99"] for h in (-step, step)])[
            0
        ]
        / (2 * step)
        for step in (0.2, 0.4)
    )
    assert abs(slope.derivative - (4 * near - far) / 3) < slope.error < 0.011 * abs(slope.derivative)
    network = pw.load_project(EXAMPLES / "network-four-stations.phw")
    found = sensitivities(network, method="marie")
    assert found.of["cycle_time"]["customers"].error == np.inf and found.rows("cycle_time")
