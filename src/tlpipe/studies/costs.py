"""What a stage costs, for the requests to a cluster and for the limits on size.

The constants are from the logs of `python benchmarks pipeline`, which prints how well they hold.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

STEP_SECONDS = 5e-5  # for the calls that make up a step, whatever its size
LINEAR = 2  # a linear run, in nonlinear runs
MB = 8e-6  # of one value


class Cost(NamedTuple):
    seconds: float = 2  # of computing, on one core
    stored: float = 1  # MB of output
    scratch: float = 0  # MB of memory, besides copies of the inputs and the output


@dataclass(frozen=True)
class Run:
    """The size of an experiment's control run."""

    members: int
    size: int
    steps: int
    every: int
    pace: float  # seconds for one step of one of the state's values

    def cost(self, stage: str, arguments: dict[str, Any]) -> Cost:
        """That of a function of `tlpipe.stages`, as multiples of this run's."""
        a, size = arguments, float(self.size)
        runs, copies, matrices = 1.0, 0.0, 0.0  # like the control; stored like it; size by size
        stages = 10.0  # states that each member holds at once
        match stage.rpartition(".")[2]:
            case "trajectory":
                runs, copies = 1 + a["spin_up_steps"] / self.steps, 1
            case "lagged":
                runs, copies = max(1, a["lag_steps"] / self.steps), 1
            case "randomly_perturbed" | "graded":
                copies = 1
            case "truth":
                copies, matrices = 1, 4
            case "linear":
                runs, copies = 2 + LINEAR, 1
                stages += 4 * self.every * (a.get("direction", "forward") != "forward")
            case "relinearized":
                copies = a["iterations"]
                runs, stages = 1 + (1 + LINEAR) * copies, stages * copies
                stages += 4 * self.every * a.get("inverse", False)
            case "quadrature":
                copies = a["points"]
                runs = copies * (2 + (1 + LINEAR) * (copies + 1) / 2)
            case "stepwise":
                copies = len(a["tolerances"])
                runs = copies * (1 + 4 * (1 + LINEAR))
            case "reforecast" | "indices":
                estimates = a["estimate"].cost.stored / self.megabytes
                is_run = stage.endswith("reforecast")
                runs = estimates * (1 if is_run else 2 / self.every)
                copies = estimates * (1 if is_run else 8 / size)
            case "lyapunov" | "growth" | "degree":
                runs = 1 + LINEAR
            case "propagator":
                runs, copies, stages = LINEAR * size * (1 + size / 200), 1, stages * size
            case "lagged_distance":
                lags = a["max_lag_steps"] / self.every
                runs, stages = lags / self.every / 20, 3 * lags * self.steps / self.every / size
            case "analysis":
                runs, matrices, stages = 6 * a.get("iterations", 50), 8, 40 * self.steps
            case "convergence":
                runs = 10 * a["max_runs"] * len(a["solvers"]) * a["step"] / self.steps
                matrices, stages = 8, 40 * a["step"]
            case "impact":
                runs = 40 * a["outer_loops"] * len(a["steps"])
                matrices, stages = 8, 40 * self.steps
        seconds = runs * self.steps * (STEP_SECONDS + self.members * size * self.pace)
        return Cost(
            seconds + 1e-10 * matrices * size**3,
            copies * self.megabytes,
            MB * size * (stages * self.members + matrices * size),
        )

    @property
    def megabytes(self) -> float:
        return MB * self.members * (self.steps // self.every + 1) * self.size
