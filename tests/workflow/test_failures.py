import re


def test_a_bad_config_stops_the_run_with_one_line(checkout, tmp_path):
    printed = checkout.snakemake(
        "all", "--config", "lorenz96={sise: 8}", work=tmp_path, succeed=False
    )
    notices = "Config file ", "Using workflow specific profile "  # Snakemake's, on every run
    ours = [line for line in printed.splitlines() if not line.startswith(notices)]
    assert ours == ["Config error: lorenz96.sise is not a setting. Did you mean lorenz96.size?"]
    assert not (tmp_path / "results").exists()


def test_a_blow_up_fails_with_the_time_and_the_cause(checkout, tmp_path):
    arguments = "stappers2012_fig3", "--config", "lorenz96={forcing: 1000}"
    printed = checkout.snakemake(*arguments, work=tmp_path, succeed=False)
    assert re.search(r"spin-up, Lorenz96 blew up at t = 0\.\d+ time units.*Shorten dt", printed)
    assert "Traceback" not in printed
    assert not list(tmp_path.rglob("*.nc"))
