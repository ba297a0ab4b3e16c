# The spiking network with features of three different speeds
study: spiking
stimulus: {taus: [10], tau_growth: 2} # correlation times of 10, tau_s and 2 tau_s
measures: all
record: {example: 0}
sweep:
  - {key: tau_s, from: 3, to: 201, step: 3}
