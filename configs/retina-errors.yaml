# The error of the optimal retinal code and of whitening, against light level and the number of cells
#
# Figure 5 of Doi and Lewicki 2014.
study: retina
size: 121
eccentricity: 30
example: "" # no pictures
sweep:
  - {key: cell_ratio, values: [0.5, 1, 2, 4, 8, 16, 32, 64, 128, 256]}
  - {key: sensory_snr, from: -10, to: 20, step: 5}
