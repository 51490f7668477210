import generated
import numpy as np
import pytest
from scipy.stats import ncx2

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.simulated.field import SimulatedField
from wearlab.pipeline import run
from wearlab.pipeline.method import Method
from wearlab.pipeline.tasks.sampling_design import SamplingDesign, level_needed
from wearlab.stages.design.t_optimal import TOptimal

pytestmark = pytest.mark.filterwarnings("ignore::wearlab.datasets.errors.WearlabWarning")


def outcome_of(seed=0, **settings):
    task = SamplingDesign(
        Method({"design": TOptimal(travel_costs=settings.pop("costs", [0]), **settings)}, seed)
    )
    curved = SimulatedField().load().recordings[0]
    return task, task.run_fold("curved", [], [curved])


@pytest.mark.slow
def test_the_experiment_gains_over_random_sampling(tmp_path):
    result = run(
        "experiment=hajjchehade2012_design", "design.n_runs=2000", "tracking=none", f"output_dir={tmp_path}/a"
    )
    assert result.simulated
    assert 2 < result.score < 4
    assert (result.tables["gains"]["gain_db"] > 0).all()
    assert len(list(result.output_dir.glob("errors_by_*.png"))) == 3
    page = (result.output_dir / "report.html").read_text()
    assert "on people" not in page
    assert "95% interval" not in page


def test_the_error_of_the_start_is_the_one_that_theory_gives():
    """With nested models, the drop in squared error is a non-central chi-square."""
    terms = ["constant", "exp", "exp_minus"]
    _, outcome = outcome_of(first_model=terms[:2], n_measurements=4, dpnr_db=[-3, 0], n_runs=20_000)
    x = np.linspace(-1.5, 1.5, 61)

    def misfit(x):
        return np.linalg.lstsq(np.c_[x**0, np.exp(x)], 1.3 * np.exp(-x), rcond=None)[1][0]

    noise_power = misfit(x) / len(x) / 10 ** (-3 / 10)
    rows = outcome.tables["errors"].query("n_measurements == 3 and dpnr_db == -3 and sampling == 'random'")
    expected = ncx2.cdf([0, 2, np.log(3)], 1, misfit(x[[0, 30, 60]]) / noise_power)
    assert list(rows["error_rate"]) == pytest.approx(expected, abs=0.012)


def test_a_higher_cost_shortens_the_path():
    _, outcome = outcome_of(n_runs=100, dpnr_db=[0, 1], costs=[0, 1, 1e9])
    free, dear, rooted = outcome.tables["paths"].groupby("travel_cost")["distance"].max()
    assert free > dear > rooted == 0


def test_the_seed_fixes_the_noise():
    first, again, other = (outcome_of(seed=s, n_runs=50, dpnr_db=[-9, -8])[1].tables for s in (0, 0, 1))
    assert first["errors"].equals(again["errors"])
    assert not first["errors"].equals(other["errors"])


def test_the_level_is_read_on_a_logarithmic_axis():
    levels = np.array([0.0, 2, 4])
    assert level_needed(levels, np.array([0.5, 0.1, 0.001]), 0.01, 10**4) == pytest.approx(3)
    assert level_needed(levels, np.array([0.001, 0.1, 0.001]), 0.01, 10**4) == pytest.approx(3)
    assert np.isnan(level_needed(levels, np.array([0.5, 0.1, 0.02]), 0.01, 10**4))


def test_curves_that_miss_the_target_give_no_gain():
    with pytest.warns(UserWarning, match="No gain for likelihood, aic, bic"):
        task, outcome = outcome_of(n_runs=100, dpnr_db=[20, 30])
    assert task.score(outcome.tables) == {}


@pytest.mark.parametrize(
    ("override", "reason"),
    [
        ("method=forest", "needs signals over time"),
        ("method=mean_wave", "needs signals over time"),
        ("clean=lowpass", "would do nothing"),
        ("design.second_model=[constant,square]", "Neither model fits the field curved"),
        ("design.second_model=[constant,linear,exp,exp_minus]", "Both models fit the field straight"),
        ("design.first_model=[linar]", "linear"),
        ("dataset.n_points=2", "n_points=2"),
    ],
)
def test_what_cannot_work_on_the_field_is_refused(override, reason, tmp_path):
    with pytest.raises(WearlabError, match=reason):
        run("dataset=simulated_field", override, "tracking=none", f"output_dir={tmp_path}/a")


def test_signals_are_refused(tmp_path):
    with pytest.raises(WearlabError, match="dataset=simulated_field"):
        generated.run("method=t_optimal", f"output_dir={tmp_path}/a")
