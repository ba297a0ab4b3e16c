# The spiking network against the correlation time of the stimulus
#
# The authors saved this at beta = ln 400 and sigma = 33/ln 400, not at the defaults.
study: spiking
beta: 5.9915
sigma: 5.5078
measures: all
record: {example: 0}
sweep:
  - {key: tau_s, from: 1, to: 201, step: 10}
