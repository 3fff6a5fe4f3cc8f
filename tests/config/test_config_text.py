"""A config as people save it reads as the clean one, or is refused with the cause."""

import json

import pytest
import yaml
from snakemake.common.configfile import load_configfile

from tlpipe.config.schema import load
from tlpipe.config.text import check_arguments, check_file
from tlpipe.errors import InputError

CLEAN = "seed: 10\nlorenz96: # Ångström\n  size: 80\n  dt: 0.001\n"
BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}1]\n" for i in range(9))

SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Windows line ends": CLEAN.replace("\n", "\r\n").encode(),
    "old Mac line ends": CLEAN.replace("\n", "\r").encode(),
    "1e-3": CLEAN.replace("0.001", "1e-3").encode(),
    "8e1": CLEAN.replace("80", "8e1").encode(),
    "quotes": CLEAN.replace("80", "'80'").replace("0.001", '"0.001"').encode(),
    "a quoted leading zero": CLEAN.replace("10", "'010'").encode(),
    "a tab in a comment": CLEAN.replace("# ", "#\t").encode(),
    "JSON with tabs": json.dumps(yaml.safe_load(CLEAN), indent="\t").encode(),
    "a merge": b"seed: 10\nlorenz96: {<<: {size: 4, dt: 0.001}, size: 80}",
}
REFUSED = [
    (
        CLEAN.encode("utf-16"),
        "encoded as UTF-16. Save it as UTF-8: .*Set-Content.*iconv -f UTF-16 ",
    ),
    (CLEAN.encode("utf-16-be"), "encoded as UTF-16.*iconv -f UTF-16BE"),
    (CLEAN.encode("utf-32"), "encoded as UTF-32"),
    (CLEAN.encode("cp1252"), "not in UTF-8: see line 2"),
    (CLEAN.replace("  ", "\t").encode(), "a tab in line 3"),
    (CLEAN.replace("size: ", "size:\t").encode(), "a tab in line 3"),
    (f"{CLEAN}  size: 90".encode(), "lorenz96.size twice, in lines 3 and 5"),
    (f"{CLEAN}lorenz96: {{forcing: 9}}".encode(), "lorenz96 twice, in lines 2 and 5"),
    (b'{"seed": 1, "seed": 2}', "seed twice, in line 1"),
    (CLEAN.replace("10", "010").encode(), "010 for seed, which YAML reads in base 8"),
    (CLEAN.replace("  dt", " dt").encode(), "not YAML at line 4"),
    (b"seed: \x07", "not YAML: unacceptable character"),
    (CLEAN.replace("seed: ", "seed:\xa0").encode(), "a no-break space in line"),
    (b"cape: {start: 2007-13-01}", "month must be in 1..12"),
    (b"# nothing", "holds no settings"),
    (b"seed = 1", "holds no settings"),
    (b"a: &a {b: *a}", "nested more than 20 deep"),
    (b"a: " + b"[" * 1000, "nested more than 20 deep"),
    (BOMB.encode(), "expands to more than 100000 values"),
    (b"#" * 2_000_000, "has 2000000 bytes, and the limit"),
]


def read(tmp_path, content):
    path = tmp_path / "mine.yaml"
    path.write_bytes(content)
    check_file(path)
    return load(load_configfile(path))


@pytest.mark.parametrize("form", SAME)
def test_it_reads_as_the_clean_one(tmp_path, form):
    config = read(tmp_path, SAME[form])
    assert config == read(tmp_path, CLEAN.encode())
    assert (config.seed, config.lorenz96.size, config.lorenz96.dt) == (10, 80, 0.001)


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_it_is_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"mine.yaml .*{message}"):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--config", "seed=1", "seed=2"], "gives seed twice"),
        (["-C", "qg={dt: 1, dt: 2}"], "gives qg.dt twice"),
        (["--config", "qg={dt: 1}", "qg={dt: 2}"], "gives qg.dt twice"),
        (["--config", "cape.box.west=1"], "Write 'cape={box: {west: 1}}'"),
        (["--config", "qg={dt: 1"], "not YAML"),
        (["--config", "seed=1", "all"], "Name targets before --config"),
        (["--configfile", "nowhere.yaml"], "Cannot read nowhere.yaml"),
    ],
)
def test_mistakes_on_the_command_line(arguments, message):
    with pytest.raises(InputError) as caught:
        check_arguments(["all", "-c8", *arguments])
    assert message in str(caught.value)


def test_a_repeated_option_is_pointed_out():
    assert check_arguments(["--config", "qg={dt: 1}", "qg={spin_up: 2}", "seed="]) == []
    (warning,) = check_arguments(["--config", "seed=1", "--config", "qg={dt: 1}"])
    assert "heeds only the last" in warning
