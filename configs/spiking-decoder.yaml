# A trained linear decoder on the structured and the shuffled spiking network
study: spiking
trials: 200
analysis: {decoder: true}
sweep:
  - zip:
      - {key: label, values: [structured, shuffled]}
      - {key: wiring.shuffle, values: [none, all]}
