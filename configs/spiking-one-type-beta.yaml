# One cell type against E-I as the metabolic constant falls
study: spiking
sigma: 5.5
trials: 20
max_rate: 0 # let one cell type show how far it runs away
record: {example: 0}
sweep:
  - {key: network, values: [e-i, one-type]}
  - {key: beta, from: 0, to: 36, step: 2}
