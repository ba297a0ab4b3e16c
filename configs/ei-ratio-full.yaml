# The best E:I ratio over the paper's whole range of lambda, with finer ratios and longer training
#
# 162 dictionaries: a job for a workstation or a cluster. eigpu check estimates its time.
study: ei-ratio
seed: 1
images: {path: builtin, whiten: true}
patch: 16
neurons: 1200
lca: {step: 0.1, steps: 300}
learn: {patches: 200000}
test: {patches: 4000}
sweep:
  - {key: lambda, values: [0.0004, 0.004, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4]}
  - {key: ratio, values: [1, 2, 3, 3.5, 4, 4.5, 5, 5.5, 6, 6.5, 7, 7.5, 8, 9, 10, 11, 12, 15]}
