"""Each slip in a rule file gets a line that names it."""

import pytest

from tests.support.plans import plan
from tlpipe.plan.captions import describe
from tlpipe.plan.directives import Files
from tlpipe.plan.slips import RuleFileError, check_claims

STUDY = 'study = PLAN.study("stappers2012", section="stappers2012")\n'
FIGURE = 'study.figure("mine", "stappers2012_fig3", {})'
STEP = 'study.on_request.append(study.step(diagnostic("a", "b"), {}))'
SLIPS = {
    'study.figure("mine")': "stappers2012/mine.py, which does not exist",
    'study.figure("mine", "pairs")': "mine has no caption.*stappers2012/captions.toml",
    'study.claim("mine")': "claim mine has no row in config/published.csv",
    'study.figure("stappers2012_fig3")': "stappers2012_fig3.png is declared twice",
    FIGURE.format('a=str(control("l96_forward"))'): "plain path .*trajectory.nc in `a`",
    FIGURE.format('a=Path(control("l96_forward"))'): "plain path .*trajectory.nc in `a`",
    FIGURE.format('a={"b": control("l96_forward")}'): "input .*trajectory.nc inside `a`",
    FIGURE.format('a=[1, control("l96_forward")]'): "input .*trajectory.nc inside `a`",
    FIGURE.format('a=control("l96_foward")'): "no study declares. The nearest is .*l96_forward",
    FIGURE.format("a=lambda cfg: 1"): "`a` of .*mine.png takes `cfg`.*by name: config",
    FIGURE.format("a=lambda config: config.sed"): "`a` of .*mine.png fails: .*'sed'",
    FIGURE.format("a={1, 2}"): "`a` of .*mine.png cannot be stamped",
    STEP.format('"diagnostic", "pairs.py", a=diagnostic("a", "b")'): "b.nc needs itself",
    'study.experiment("mine", model="lorenz96")': "config has no stappers2012.mine",
    'study.experiment("l96_forward", model="lorenz96", nrom=1)': "l96_forward: .*'nrom'",
}


@pytest.mark.parametrize(("line", "message"), SLIPS.items())
def test_a_slip_is_named(line, message):
    with pytest.raises(RuleFileError, match=message):
        plan("", STUDY + line)


def test_a_row_needs_its_claim():
    with pytest.raises(RuleFileError, match="has the claim b, which no study declares"):
        check_claims(["a"], ["a", "b"])


def test_a_step_needs_a_rule_that_can_make_its_file():
    planned = plan("", STUDY + STEP.format('"diagnostik", "pairs.py"'))
    planned.rules |= {step.rule for step in planned.steps.values()} - {"diagnostik"}
    with pytest.raises(RuleFileError, match="rule diagnostik, which does not exist"):
        planned.check_rules()
    with pytest.raises(RuleFileError, match=r"b.nc is declared for diagnostik, which makes only"):
        Files("resources/{name}.nc", planned, bool).made_by("diagnostik")


def test_a_function_may_have_defaults_and_a_figure_any_name():
    planned = plan("seed: 3", STUDY + FIGURE.format("a=lambda config, k=2: k * config.seed"))
    assert planned.shown["mine"].settings == {"a": 6}
    script = planned.scripts / "stappers2012" / "stappers2012_fig3.py"
    assert describe("stappers2012_norms", "", script).basis == "our own"
