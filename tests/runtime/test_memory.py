import numpy as np
import pandas as pd
import pytest

import dynsel
from dynsel.runtime.memory import OVERRIDE, available_memory, cgroup_limits

from panels import ROLES


def tall_panel(units):
    unit, time = np.indices((units, 3)).reshape(2, -1)
    return pd.DataFrame({"y": time, "id": unit, "t": time + 1, "g": unit % 2 * 3})


def test_a_panel_beyond_any_machine_is_refused_with_its_need():
    with pytest.raises(dynsel.PanelError, match=r"1,000,000 units needs about 9,000\.\d GB"):
        dynsel.estimate(tall_panel(1_000_000), *ROLES)


def test_the_memory_at_hand_can_be_stated(monkeypatch):
    assert 1e7 < available_memory() < 1e14
    monkeypatch.setenv(OVERRIDE, "0.5")
    with pytest.raises(dynsel.PanelError, match=r"0\.9 GB of memory, and 0\.5 GB is at hand"):
        dynsel.pseudo_distance(np.ones((10_000, 2)))
    monkeypatch.setenv(OVERRIDE, "lots")
    with pytest.raises(dynsel.PanelError, match="Set it to a number"):
        available_memory()


def test_a_time_column_that_is_no_period_is_refused_before_it_fills_the_memory():
    data = tall_panel(500_000)
    with pytest.raises(dynsel.PanelError, match="'id' and 't' are the right columns"):
        dynsel.did(data.assign(t=data.index), *ROLES)


def test_the_limits_of_containers_and_cluster_jobs_are_found(folder_with):
    files = {
        "proc/self/cgroup": "4:memory:/box\n1:cpu:/box\n0::/job/step\n",
        "sys/fs/cgroup/memory/box/memory.limit_in_bytes": "7\n",
        "sys/fs/cgroup/job/step/memory.max": "max\n",
        "sys/fs/cgroup/job/memory.max": "5\n",
    }
    assert list(cgroup_limits(folder_with(files))) == [7, 5]
