# The best E:I ratio when images are coded with spikes, beside the rate network's, with ATP from counted spikes
#
# At each ratio three networks share one learned dictionary and code the same patches: the rate network of
# ei-ratio, the same with integrate-and-fire cells, and the efficient E-I network of Koren et al. 2025.
study: spiking-images
seed: 1
images: {path: builtin, whiten: true}
patch: 16
neurons: 1200 # E and I cells together
lambda: 0.15
tau: 10 # ms
lca: {step: 0.1, steps: 1000} # as long as spiking LCA runs: with few interneurons, activity keeps growing
spiking_lca:
  quantum: 0.3 # what one spike is worth
  duration: 100 # in units of tau
  transient: 20
efficient:
  gain: 10 # the readout's target is gain times the patch
  beta: 4
  sigma: 0.5
  a_i: 2
  duration: 100 # ms
learn: {patches: 20000}
test: {patches: 1000}
sweep:
  - {key: network, values: [rate, spiking-lca, efficient]}
  - {key: ratio, values: [1, 2, 3, 4, 5, 6.5, 8, 10, 12]}
