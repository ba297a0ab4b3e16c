# A real image through the optimal retinal code and through whitening, with the spectra at each stage
#
# Figures 4 and 6 of Doi and Lewicki 2014: the fovea's one cone per cell, and the periphery's sixteen.
study: retina
seed: 1
size: 121
eccentricity: 30
example: builtin:raccoon # or an image of your own
sweep:
  - {key: cell_ratio, values: [1, 16]}
  - {key: sensory_snr, values: [-10, 0, 10, 20]}
