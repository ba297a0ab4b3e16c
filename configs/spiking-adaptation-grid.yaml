# Adaptation and facilitation in both populations of the spiking network
#
# The authors saved this at beta = ln 400 and sigma = 33/ln 400, not at the defaults.
# Below 10 ms neurons facilitate and firing mostly runs away; max_rate=0 measures those points too.
study: spiking
beta: 5.9915
sigma: 5.5078
adaptation: published
measures: all
record: {example: 0}
sweep:
  - {key: tau_re, values: [5, 5.5, 6, 6.5, 7, 7.5, 8, 8.5, 9, 9.5, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 25, 30, 40, 50, 60, 70, 80, 90, 100, 200]}
  - {key: tau_ri, values: [5, 5.5, 6, 6.5, 7, 7.5, 8, 8.5, 9, 9.5, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 25, 30, 40, 50, 60, 70, 80, 90, 100, 200]}
