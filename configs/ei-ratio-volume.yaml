# The best E:I ratio in a fixed volume, where I cells and synapses have volumes of their own
#
# The volumes are examples, not measurements. Synapses grow as the square of the E cells:
# at 0.001 they take about 40% of the budget.
study: ei-ratio
seed: 1
neurons: 1200 # the budget, in volumes of one E cell
lambda: 0.15
volume:
  interneuron: 0.7
sweep:
  - {key: volume.synapse, values: [0, 0.001]}
  - {key: ratio, values: [1, 3, 4, 5, 6.5, 8, 10, 12]}
