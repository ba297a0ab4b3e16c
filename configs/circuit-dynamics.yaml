# The circuit with interneurons that take time to respond, under each of three rules
#
# leaky is the paper's Eq 17. It diverges, and the run says which time constant would be stable.
study: circuit
seed: 1
atoms: 2048
lambda: 0.1
kind: rpca
rank: 110
tuned: 100
tau_i: 1 # as slow as the E cells
lca: {step: 0.1, steps: 100}
sweep:
  - {key: interneurons, values: [instant, leaky, published, synaptic]}
