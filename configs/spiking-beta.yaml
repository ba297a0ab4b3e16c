# The spiking network against the metabolic constant
study: spiking
sigma: 5.5078 # as in the authors' saved sweep
measures: all
record: {example: 0}
sweep:
  - {key: beta, from: 0, to: 36, step: 1}
