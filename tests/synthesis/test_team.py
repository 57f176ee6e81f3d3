import pytest

from ppgd.synthesis._team import Team


@pytest.mark.parametrize("threads", [1, 2, 8])
def test_each_task_runs_once_a_step_and_results_keep_their_order(threads):
    team, calls = Team("dacb", threads), []

    def work(name):
        calls.append(name)
        return name.upper()

    for _ in range(50):
        assert list(team.run(work).items()) == list(zip("dacb", "DACB", strict=True))
    assert sorted(calls) == sorted("abcd" * 50)


@pytest.mark.parametrize("failing", "abc")
def test_a_task_s_error_reaches_the_caller(failing):
    with pytest.raises(ZeroDivisionError):
        Team("abc", 2).run(lambda name: 1 / (name != failing))
