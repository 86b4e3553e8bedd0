import pytest

import jaxopt_cells as jc

STUDY = """
problems = ["shops/*.json"]
seeds = [0, 1]
iterations = 0

[[algorithms]]
name = "auto"

[[algorithms]]
name = "hgapso"
settings = { population = [8, 16] }
"""


@pytest.fixture
def study(tmp_path, monkeypatch, environment):
    """Three shops, three variants and two seeds. With no iterations, nothing compiles."""
    monkeypatch.setenv("XDG_CACHE_HOME", environment["XDG_CACHE_HOME"])
    (tmp_path / "shops").mkdir()
    for seed in range(3):
        jc.write(jc.generate("job-shop", jobs=10, machines=9, seed=seed), tmp_path / "shops" / f"{seed}.json")
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"
