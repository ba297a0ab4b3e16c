# How sensory noise moves the best E:I ratio, with the optimal retinal filter in place of the fixed whitening
#
# Images are blurred, given sensory noise and filtered by the optimal code for that noise (Doi and
# Lewicki 2014). The network of ei-ratio then codes the result.
study: ei-ratio
seed: 1
images:
  path: builtin
  filter: optimal
  retina: {cell_ratio: 1, neural_snr: 10, eccentricity: 30, pixels_per_degree: 5}
patch: 16
neurons: 1200
lambda: 0.15
lca: {step: 0.025, steps: 1200} # as long as in ei-ratio; smoother images need shorter steps
learn: {patches: 20000}
test: {patches: 500}
sweep:
  - {key: images.retina.sensory_snr, values: [0, 10, 20]}
  - {key: ratio, values: [1, 3, 4, 5, 6.5, 8, 10, 14, 20]}
