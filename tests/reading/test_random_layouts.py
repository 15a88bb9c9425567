from tests.reading.layouts import attempt


def test_the_table_comes_back_or_is_refused(tmp_path):
    assert sum(attempt(seed, tmp_path / "data") for seed in range(200)) > 180
