import pytest
import yaml

from tests.conftest import ROOT
from tlpipe.errors import InputError
from tlpipe.studies.config import Config, load
from tlpipe.studies.plan import make_plan


def plan(text):
    return make_plan(yaml.safe_load(text) or {})


def changed(text):
    before, after = plan("").tasks, plan(text).tasks
    return {k for k in before if k in after and before[k].provenance != after[k].provenance}


def test_the_config_file_shows_every_published_value():
    assert yaml.safe_load((ROOT / "config" / "config.yaml").read_text()) == Config().model_dump()


def test_a_partial_section_keeps_its_other_values():
    config = load({"stappers2012": {"qg_maps": {"members": 3}}})
    assert (config.stappers2012.qg_maps.members, config.stappers2012.qg_maps.lag) == (3, 100)


def test_numbers_may_come_as_text():
    text = "{lorenz96: {size: '80', dt: 1e-3}, qg: {truncation: '42'}}"
    config = load(yaml.safe_load(text))
    assert (config.lorenz96.size, config.lorenz96.dt, config.qg.truncation) == (80, 0.001, 42)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sead: 1", "sead is not a setting. Did you mean seed?"),
        ("qg: {xyz: 1}", "qg.xyz is not a setting. Remove it, or use one of: truncation, hyper"),
        ("qg: {1: 1}", "qg.1 is not a setting."),
        ("lorenz96: {size: many}", "lorenz96.size is 'many'. Make it a valid integer."),
        ("lorenz96: {size: 4.5}", "lorenz96.size is 4.5. Make it a valid integer."),
        ("lorenz96: {size: 3}", "lorenz96.size is 3. Make it greater than or equal to 4."),
        ("lorenz96: {forcing: yes}", "lorenz96.forcing is True. Make it a number."),
        ("lorenz96: {forcing: .nan}", "lorenz96.forcing is nan. Make it a finite number."),
        ("lorenz96: 40", "lorenz96 is 40. Make it a section with any of: size, forcing"),
        ("qg: {hyperdiffusion_days: 0}", "qg.hyperdiffusion_days is 0. Make it greater than 0."),
        ("qg: {truncation: 63}", "qg.truncation is 63. Make it 21 or 42."),
        ("qg: {dt: -1}", "qg.dt is -1. Make it greater than 0."),
        ("seed: -1", "seed is -1. Make it greater than or equal to 0."),
        ("format_version: 2", "format_version is 2, and this tlpipe reads 1. Upgrade tlpipe."),
        ("stappers2012: {l96_trilinear: {alphas: []}}", "alphas is []. Make it a list of one"),
        ("stappers2012: {l96_trilinear: {alphas: [-1]}}", "alphas.0 is -1. Make it greater"),
        ("stappers2012: {l96_inverse: {length: 0.403}}", "Make it 0.4, or change lorenz96.dt."),
        ("models: {a: {file: nowhere.py}}", "models.a.file is 'nowhere.py', but"),
        ("models: {a: {steps: 50}}", "models.a.file is missing. Add it."),
        ("models: {a: {file: x, step: 50}}", "Did you mean models.a.steps?"),
        ("models: {a: x.py}", "models.a is 'x.py'. Make it a section with any of: file"),
        ("models: {../a: {file: x}}", "Make it a name of letters"),
        ("quadrature: {l96_impact: {observation_interval: 0.03}}", "divide the window of 0.2"),
        (
            "quadrature: {qg_sensitivity: {lag_hours: 7.5}}",
            "lag_hours is 7.5, which is not",
        ),
        ("stappers2012: {qg_roundoff: {length: 8}}", "qg_roundoff.transient is 10, which leaves"),
    ],
)
def test_a_mistake_gets_one_line_with_the_key_and_the_remedy(text, message):
    with pytest.raises(InputError) as caught:
        plan(text)
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("dt", [0.001, 0.005, 0.02, 0.025, 0.05])
def test_the_published_durations_suit_other_round_time_steps(dt):
    control = plan(f"lorenz96: {{dt: {dt}}}").tasks["results/experiments/l96_forward/trajectory.nc"]
    assert control.arguments["steps"] * dt == pytest.approx(1)


def test_a_setting_reaches_just_what_depends_on_it():
    assert changed("stappers2012: {l96_forward: {iterations: 6}}") == {
        "results/experiments/l96_forward/linear/iterated.nc",
        "results/experiments/l96_forward/indices/iterated.nc",
        "results/figures/stappers2012_fig3.png",
        "results/scorecard.csv",
    }
    experiments = {path for path in plan("").tasks if "/experiments/" in path}
    assert changed("qg: {hyperdiffusion_days: 4}") & experiments == {
        path for path in experiments if "/qg_" in path
    }
    assert changed("seed: 1") & experiments == {path for path in experiments if "/sl_" not in path}
    assert changed("qg: {dt: 2400}") == set()


def test_figures_say_when_they_are_stand_ins_or_modified():
    tasks = plan("{seed: 5, lorenz96: {size: 60}}").tasks
    qg, lorenz = (tasks[f"results/figures/stappers2012_fig{n}.png"].note for n in (2, 3))
    assert "Stand-in" in qg
    assert "Modified" not in qg
    assert "Modified" in lorenz
    assert "Stand-in" not in lorenz
