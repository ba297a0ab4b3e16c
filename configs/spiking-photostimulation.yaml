# Stimulating one E neuron: its influence on similar and dissimilar neurons
#
# The authors saved this at beta = ln 400 and sigma = 33/ln 400, not at the defaults.
study: spiking
beta: 5.9915
sigma: 5.5078
duration: 700
trials: 200
probe: {kind: pulse, neuron: 0, strength: 1, start: 400, duration: 50}
analysis: {influence: true}
stimulus: {value: 0} # so a constant stimulus is none at all
record: {example: 700}
sweep:
  - zip:
      - {key: label, values: [structured, weak stimulus, partly shuffled, I-I shuffled, E-I shuffled, I-E shuffled, shuffled]}
      - {key: stimulus.kind, values: [constant, preferred, constant, constant, constant, constant, constant]}
      - {key: wiring.shuffle, values: [none, none, all, i-to-i, e-to-i, i-to-e, all]}
      - {key: wiring.partial, values: [false, false, true, false, false, false, false]}
