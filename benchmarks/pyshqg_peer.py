"""Print the seconds that pyshqg takes for a T21 RK4 step of so many members."""

import sys

import numpy as np
from pyshqg.backend.numpy_backend import NumpyBackend
from pyshqg.core.constructors import construct_integrator, construct_model
from pyshqg.preprocessing.reference_data import load_test_data
from timing import seconds

case = load_test_data(21, 31)
model = construct_model(NumpyBackend("float64"), case.config)
integrator = construct_integrator({"dt": 2400, "method": "rk4"}, model)
q = np.repeat(case.spec_q.to_numpy()[:1], int(sys.argv[1]), axis=0)
print(seconds(lambda: integrator.forward(model.model_state(q))))
