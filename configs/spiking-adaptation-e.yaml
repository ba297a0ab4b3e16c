# Adaptation in the E neurons of the spiking network
study: spiking
adaptation: published
measures: all
record: {example: 0}
sweep:
  - {key: tau_re, values: [10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 25, 30, 40, 50, 60, 70, 80, 90, 100, 200, 300, 400, 500]}
