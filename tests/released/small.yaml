# What the results beside this file were made with, by the release of format version 1.
format_version: 1
lorenz96: {size: 8, spin_up: 0.1}
stappers2012:
  l96_forward: {members: 2, length: 0.05, iterations: 2}
