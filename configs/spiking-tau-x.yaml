# The spiking network against the time constant of its target
#
# The network never sees the target, so only the error of E moves.
study: spiking
measures: all
record: {example: 0}
sweep:
  - {key: tau_x, from: 1, to: 50, step: 1}
