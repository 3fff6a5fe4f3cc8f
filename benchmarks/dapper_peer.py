"""Run DAPPER's Var4D on the twin in a file, and print each member's errors and CPU time as JSON."""

import json
import sys
import time

import dapper
import dapper.mods as modelling
import dapper.tools.progressbar
import numpy as np
from dapper.da_methods import Var4D
from dapper.mods import Lorenz96


class AtAnyTime(modelling.Operator):
    """Var4D of 1.8.1 looks its observation operator up by time twice, and fails on a plain one."""

    def __call__(self, x):
        return self if np.ndim(x) == 0 else super().__call__(x)


dapper.tools.progressbar.disable_progbar = True
dapper.rc.comps.error_only = True  # its other statistics take time, and we make none of them
twin = dict(np.load(sys.argv[1]))
truth, observations, size = twin["truth"], twin["observations"], len(twin["B"])
times = {"dko": int(twin["every"]), "Ko": len(observations) - 1, "BurnIn": 0}
variance, errors, seconds = float(twin["error"]) ** 2, [], []
for member, first in enumerate(twin["first_background"]):
    setup = modelling.HiddenMarkovModel(
        modelling.Operator(M=size, model=Lorenz96.step, linear=Lorenz96.dstep_dx, noise=0),
        AtAnyTime(**modelling.partial_Id_Obs(size, np.arange(size)), noise=variance),
        modelling.Chronology(float(twin["dt"]), **times),
        modelling.GaussRV(mu=first, C=0),
    )
    method = Var4D(B=twin["B"], Lag=1, wtol=float(sys.argv[2]))  # a longer lag overlaps windows
    start = time.process_time()
    method.assimilate(setup, truth[:, member], observations[:, member], liveplots=False)
    seconds.append(time.process_time() - start)
    errors.append(method.stats.err.rms.a.tolist())
print(json.dumps({"errors": errors, "seconds": seconds}))
