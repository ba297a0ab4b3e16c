# Loss of the spiking network over the E:I ratio and the strength of inhibition
#
# The authors saved this at beta = ln 400 and sigma = 33/ln 400, not at the defaults.
study: spiking
beta: 5.9915
sigma: 5.5078
record: {example: 0}
sweep:
  - {key: ratio, from: 1, to: 8, step: 0.5}
  - {key: a_i, from: 1, to: 8, step: 0.5}
