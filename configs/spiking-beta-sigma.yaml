# Loss of the spiking network over the metabolic constant and the noise
study: spiking
trials: 50
record: {example: 0}
sweep:
  - {key: beta, from: 0, to: 36, step: 2}
  - {key: sigma, from: 0, to: 25, step: 1}
