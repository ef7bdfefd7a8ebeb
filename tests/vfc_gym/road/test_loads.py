import numpy as np
from scipy import stats

from tests.vfc_gym.roads import play, started


def loads(slots, **settings):
    env, tables = started(num_vehicles=100, **settings), []
    for _ in range(slots):
        tables.append(env.slot.loads)
        play(env, 1)
    return np.array(tables)


def test_tasks_arrive_independently_at_the_poisson_rate():
    has_task = loads(200)["task_bits"] > 0
    assert stats.binomtest(has_task.sum(), has_task.size, 0.451188).pvalue > 0.001
    for both in (has_task[1:] & has_task[:-1], has_task[:, 1:] & has_task[:, :-1]):
        assert abs(both.mean() - 0.451188**2) < 0.015


def test_ranges_are_drawn_uniformly_and_a_cpu_lasts_for_the_episode():
    table = loads(50, cycles_per_bit=(100, 400), cpu_hz=(1e9, 3e9))
    tasks, cpus_hz = table[table["task_bits"] > 0], table["cpu_hz"]
    for values, low, high in (
        (tasks["task_bits"], 3e5, 5e5),
        (tasks["cycles_per_bit"], 100, 400),
        (cpus_hz[0], 1e9, 3e9),
    ):
        assert stats.kstest(values, stats.uniform(low, high - low).cdf).pvalue > 0.001
    assert stats.pearsonr(tasks["task_bits"], tasks["cycles_per_bit"]).pvalue > 0.001
    assert (cpus_hz == cpus_hz[0]).all()
