experiments:
  mine:
    model: {name: lorenz96, forcing: [8, 12]}
    members: 20
    length: 1
    norm: [1, 5, 10]
    runs:
      standard: {}
      relinearized: {iterations: 4}
      quadrature: {points: 1}
