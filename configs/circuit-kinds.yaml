# Five ways to wire inhibition, from one interneuron for each E cell to one for all
#
# direct, gramian and global equal the ideal network. svd and rpca have about as many
# interneurons as cortex has, and only rpca has both tuned and untuned ones.
study: circuit
seed: 1
atoms: 2048
lambda: 0.1
rank: 110
tuned: 100
lca: {step: 0.1, steps: 25}
sweep:
  - {key: kind, values: [direct, gramian, global, svd, rpca]}
