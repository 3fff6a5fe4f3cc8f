import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from snakemake.cli import parse_config

from tests.conftest import ROOT
from tests.support.plans import changed, jobs, plan
from tlpipe.config.schema import Config, load
from tlpipe.errors import InputError


def test_the_config_file_shows_every_published_value():
    assert yaml.safe_load((ROOT / "config" / "config.yaml").read_text()) == Config().model_dump()


def test_a_partial_section_keeps_its_other_values():
    config = load({"stappers2012": {"qg_maps": {"members": 3}}})
    assert (config.stappers2012.qg_maps.members, config.stappers2012.qg_maps.lag) == (3, 100)


def test_nested_values_of_the_command_line_mean_what_they_say():
    entries = ["qg={dt: null}", "quadrature={l96_transformed: {per_step: false, members: 1e2}}"]
    config = load(parse_config(entries))
    found = config.quadrature.l96_transformed
    assert (config.qg.dt, found.per_step, found.members) == (None, False, 100)


def test_numbers_may_come_as_text():
    text = "{lorenz96: {size: '80', dt: 1e-3}, qg: {truncation: '42'}}"
    config = load(yaml.safe_load(text))
    assert (config.lorenz96.size, config.lorenz96.dt, config.qg.truncation) == (80, 0.001, 42)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sead: 1", "sead is not a setting. Did you mean seed?"),
        ("qg: {xyz: 1}", "qg.xyz is not a setting. Remove it, or use one of: truncation, hyper"),
        ("forcing: 9", "forcing is not a setting. Did you mean lorenz96.forcing?"),
        ("Seed: 9", "Did you mean seed?"),
        ("lorenz96.size: 80", "Nest it"),
        ("lorenz96: {size:80}", "Put a space after the colon."),
        ("lorenz96: {forcing: 8,5}", "If it follows a decimal comma"),
        ("jobs: {members: 0}", "jobs.members is 0. Make it greater than or equal to 1."),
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
        ("format_version:", "format_version is None. Make it 1."),
        ("format_version: 2", "format_version is 2, and this tlpipe reads 1. Upgrade tlpipe."),
        ("stappers2012: {l96_trilinear: {alphas: []}}", "alphas is []. Make it a list of one"),
        ("stappers2012: {l96_trilinear: {alphas: [-1]}}", "alphas.0 is -1. Make it greater"),
        ("stappers2012: {l96_inverse: {length: 0.403}}", "Make it 0.4, or change lorenz96.dt."),
        ("models: {a: {file: nowhere.py}}", "models.a.file is nowhere.py, but"),
        ("models: {a: {steps: 50}}", "models.a.file is missing. Add it."),
        ("models: {a: {file: x, step: 50}}", "Did you mean models.a.steps?"),
        ("models: {a: x.py}", "models.a is 'x.py'. Make it a section with any of: file"),
        ("models: {'a; rm': {file: x}}", "Make it a name of letters"),
        ("models: {'=1+1': {file: x}}", "Make it a name of letters"),
        ("models: {'<b>': {file: x}}", "Make it a name of letters"),
        (f"models: {{{'a' * 101}: {{file: x}}}}", "Make it a name of letters"),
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
    control = plan(f"lorenz96: {{dt: {dt}}}").steps["results/experiments/l96_forward/trajectory.nc"]
    assert control.arguments["steps"] * dt == pytest.approx(1)


def test_a_setting_reaches_just_what_depends_on_it():
    assert changed("stappers2012: {l96_forward: {iterations: 6}}") == {
        "results/experiments/l96_forward/linear/iterated.nc",
        "results/experiments/l96_forward/indices/iterated.nc",
        "results/figures/stappers2012_fig3.png",
        "results/scorecard.csv",
        "results/index.html",
    }
    experiments = {path for path in plan("").steps if "/experiments/" in path}
    assert changed("qg: {hyperdiffusion_days: 4}") & experiments == {
        path for path in experiments if "/qg_" in path and "/qg_resolution/" not in path
    }
    unseeded = {path for path in experiments if "/sl_" in path or path.endswith("/weather.nc")}
    assert changed("seed: 1") & experiments == experiments - unseeded
    assert changed("qg: {dt: 2400}") == set()


def test_figures_say_when_they_are_stand_ins_or_modified():
    steps = plan("{seed: 5, lorenz96: {size: 60}}").steps
    qg, lorenz = (steps[f"results/figures/stappers2012_fig{n}.png"].note for n in (2, 3))
    assert "Stand-in" in qg
    assert "Modified" not in qg
    assert "Modified" in lorenz
    assert "Stand-in" not in lorenz


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("stappers2012: {qg_roundoff: {members: 1e6}}", r"about \S+ years .*/qg_roundoff/"),
        ("stappers2012: {l96_forward: {members: 5e7}}", r"\S+ TB of disk.*limit is 10 TB"),
        ("stappers2012: {l96_forward: {members: 3e6}}", r"l96_forward.* \S+ GB .*limit is 500 GB"),
        ("stappers2012: {l96_forward: {length: 1e12}}", r"length is 1e.12.* 1e.14 time steps"),
        ("lorenz96: {dt: 1e-300}", r"spin_up is 20.* 2e.301 time steps"),
        ("lorenz96: {size: 1e9}", r"years of CPU time"),
        ("qg: {spin_up: 1e300}", r"qg.spin_up is 1e.300"),
        ("cape: {truncation: 5000}", r"years of CPU time.*/cape_"),
        ("tanguay1997: {tracer: {steps: 1e9}}", r"years of CPU time.*/sl_tracer/"),
        ("quadrature: {l96_impact: {window: 1e6}}", r"observations at 10000000 times"),
        ("{jobs: {members: 1}, stappers2012: {l96_forward: {members: 1e4}}}", r"need \d+ jobs"),
    ],
)
def test_a_request_beyond_the_limits_is_told_what_it_would_need(text, message):
    with pytest.raises(InputError, match=message):
        jobs(text)


def test_the_limits_are_well_above_real_use():
    large = "{qg: {truncation: 42}, lorenz96: {size: 1000}, cape: {truncation: 106, levels: 30}, "
    large += "stappers2012: {qg_roundoff: {members: 1000}, l96_forward: {members: 10000}}}"
    assert any(job.parts for job in jobs(large).values())


def numeric_keys(section, path=()):
    for key, value in section.items():
        if isinstance(value, dict):
            yield from numeric_keys(value, (*path, key))
        elif isinstance(value, int | float):
            yield (*path, key)


@settings(max_examples=200)
@given(
    st.sampled_from(list(numeric_keys(Config().model_dump()))),
    st.sampled_from([5e-324, 1e-30, 10**9, 10**29, 10**400, 1e308, "1e999"]),
)
def test_no_extreme_number_crashes_or_hangs_the_plan(path, value):
    for key in reversed(path):
        value = {key: value}
    try:
        planned = jobs(yaml.safe_dump(value))
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert all(job.megabytes() <= 500_000 for job in planned.values())
