# A Monte-Carlo search over six parameters of the spiking network
#
# About one draw in five facilitates, and may be marked as diverged.
study: spiking
adaptation: published
trials: 20
record: {example: 0}
sweep:
  - samples: 10000
    random:
      - {key: tau_re, from: 5, to: 50}
      - {key: tau_ri, from: 5, to: 50}
      - {key: beta, from: 2, to: 29}
      - {key: sigma, from: 1, to: 10}
      - {key: ratio, from: 1, to: 8}
      - {key: a_i, from: 1, to: 8}
