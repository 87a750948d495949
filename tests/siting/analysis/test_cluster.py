import os
import signal
from dataclasses import dataclass
from pathlib import Path

import pytest
import xarray as xr

import riskplan as rp
from tests.siting.cases import random_problem


@dataclass(frozen=True)
class Fatal(rp.CVaR):
    """CVaR that kills the first worker to use it once the file `trigger` exists, in the middle of its solve."""

    trigger: Path

    def adjusted_probabilities(self, losses, probabilities):
        try:
            self.trigger.rename(self.trigger.with_name(f"killed-{os.getpid()}"))
        except FileNotFoundError:
            return super().adjusted_probabilities(losses, probabilities)
        os.kill(os.getpid(), signal.SIGKILL)


def test_a_sweep_that_loses_a_worker_gives_the_serial_results(tmp_path):
    distributed = pytest.importorskip("distributed")
    trigger = tmp_path / "trigger"
    problem, risk = random_problem(3, nodes=4, sites=5, scenarios=40), Fatal(0.8, trigger)
    gammas = [0.25 * step for step in range(9)]
    serial = rp.siting.sweep(problem, risk, gammas)

    def arm(done, total):
        if done == 3:
            trigger.touch()

    no_web = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", local_directory=tmp_path, silence_logs=50, **no_web
        ) as cluster,
        rp.siting.open_executor(scheduler=cluster.scheduler_address) as executor,
    ):
        spread = rp.siting.sweep(problem, risk, gammas, executor=executor, progress=arm)
        assert not [name for name in cluster.scheduler.worker_plugins if name.startswith("riskplan")]
    assert len(list(tmp_path.glob("killed-*"))) == 1
    xr.testing.assert_identical(spread.drop_vars("seconds"), serial.drop_vars("seconds"))
