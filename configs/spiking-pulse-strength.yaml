# Stimulating one E neuron more and more strongly
#
# The authors saved this at beta = ln 400 and sigma = 33/ln 400, not at the defaults.
study: spiking
beta: 5.9915
sigma: 5.5078
duration: 700
trials: 200
probe: {kind: pulse, neuron: 0, strength: 1, start: 400, duration: 50}
analysis: {influence: true}
stimulus: {kind: constant, value: 0}
sweep:
  - {key: probe.strength, from: 0, to: 1.5, step: 0.25}
