# How receptive fields adapt to the light in the fovea and in the periphery, with their tiling and centre size
#
# Figure 8 of Doi and Lewicki 2014: 15×15 cones onto 225 cells at 0°, and 35×35 onto 45 at 50°.
study: retina
seed: 1
spectrum: images
images:
  path: builtin # or a folder of images that are not whitened
  patches: 100000
fields:
  constraint: tiling # the fields nearest to evenly spread bumps, as in the paper
sweep:
  - zip:
      - {key: eccentricity, values: [0, 50]}
      - {key: size, values: [15, 35]}
      - {key: cell_ratio, values: [1, 27.2]}
      - {key: pixels_per_degree, values: [120, 25]}
  - {key: sensory_snr, values: [-10, 0, 10, 20]}
