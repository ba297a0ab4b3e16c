# Tuning curves and selectivity of E and I neurons of the spiking network
study: spiking
stimulus: {kind: constant, value: 1.6}
analysis:
  selectivity: true
  scan: {from: -5, to: 5, count: 101} # the first feature; the others stay at 1.6
trials: 100 # at each of those values
