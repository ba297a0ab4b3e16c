# The spiking network against the number of stimulus features
#
# The authors saved this at beta = ln 400 and sigma = 33/ln 400, not at the defaults.
study: spiking
beta: 5.9915
sigma: 5.5078
measures: all
record: {example: 0}
sweep:
  - {key: features, values: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 16, 18, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80, 85, 90, 95, 100]}
