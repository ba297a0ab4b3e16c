# The spiking network with its weights shuffled, in whole or in part
#
# The matched network has the mean net input of the structured one. The constant stimulus is 1.6 in every feature.
study: spiking
trials: 200
measures: all
sweep:
  - zip:
      - {key: label, values: [structured, shuffled, partly shuffled, E-I shuffled, I-E shuffled, I-I shuffled, shuffled and matched, structured and constant, shuffled and constant]}
      - {key: wiring.shuffle, values: [none, all, all, e-to-i, i-to-e, i-to-i, all, none, all]}
      - {key: wiring.partial, values: [false, false, true, false, false, false, false, false, false]}
      - {key: stimulus.kind, values: [fluctuating, fluctuating, fluctuating, fluctuating, fluctuating, fluctuating, fluctuating, constant, constant]}
      - {key: stimulus.gain, values: [1, 1, 1, 1, 1, 1, 0.88, 1, 1]}
      - {key: beta, values: [14, 14, 14, 14, 14, 14, 16.3, 14, 14]}
      - {key: sigma, values: [5, 5, 5, 5, 5, 5, 3, 5, 5]}
