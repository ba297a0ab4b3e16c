# The spiking network with noise on its weights
#
# The authors saved this at beta = ln 400 and sigma = 33/ln 400, not at the defaults.
# From about 0.4 on, the I neurons run away in some trials, which marks the point as diverged.
study: spiking
beta: 5.9915
sigma: 5.5078
measures: all
record: {example: 0}
sweep:
  - {key: wiring.jitter, from: 0, to: 0.6, step: 0.025}
