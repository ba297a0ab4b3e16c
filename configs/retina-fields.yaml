# Receptive fields of equally optimal retinas: unconstrained, with sparse weights, sparse responses, or local
#
# Figure 7 of Doi and Lewicki 2014, in the fovea. Every cell has the same power.
study: retina
seed: 1
spectrum: images
images:
  path: builtin # or a folder of images that are not whitened
  patches: 100000
size: 15
cell_ratio: 1
eccentricity: 0
pixels_per_degree: 120
fields:
  steps: 1000
sweep:
  - {key: fields.constraint, values: [random, weights, responses, locality]}
  - {key: sensory_snr, values: [-10, 0, 10, 20]}
