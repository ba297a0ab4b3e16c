# The spiking network against the strength of the noise
study: spiking
beta: 5.9915 # as in the authors' saved sweep
measures: all
record: {example: 0}
sweep:
  - {key: sigma, from: 0, to: 25, step: 1}
