from tests.data.reading.layouts import attempt


def test_the_table_comes_back_unless_it_is_ambiguous(tmp_path):
    refusals = [words for seed in range(200) if (words := attempt(seed, tmp_path / "data"))]
    assert [words for words in refusals if "ambiguous" not in words] == []
    assert len(refusals) < 40
