# The spiking network against the length of the E tuning vectors
#
# The authors saved this at beta = ln 400 and sigma = 33/ln 400, not at the defaults.
study: spiking
beta: 5.9915
sigma: 5.5078
measures: all
record: {example: 0}
sweep:
  - {key: a_e, from: 0.3, to: 3, step: 0.1}
