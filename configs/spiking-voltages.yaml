# Voltage correlations of the spiking network against the similarity of tuning
study: spiking
duration: 10000
trials: 1
analysis: {voltages: true}
sweep:
  - zip:
      - {key: label, values: [structured, private stimuli, structured (defaults), E-I shuffled (defaults), shuffled (defaults)]}
      - {key: stimulus.kind, values: [fluctuating, private, fluctuating, fluctuating, fluctuating]}
      - {key: wiring.shuffle, values: [none, none, none, e-to-i, all]}
      - {key: beta, values: [5.9915, 5.9915, 14, 14, 14]}
      - {key: sigma, values: [5.5078, 5.5078, 5, 5, 5]}
