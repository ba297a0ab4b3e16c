# The optimal retinal code beside whitening, for one level of noise and one cell per cone
#
# Cones see a blurred, noisy image, and noisy cells of limited power code it (Doi and Lewicki 2014).
study: retina
seed: 1
size: 121 # cones on a side
cell_ratio: 1 # cones per cell; below 1 the code is overcomplete
sensory_snr: 0 # dB; it stands for the light level
neural_snr: 10 # dB
blur: eye # or none, or mtf with your own mtf: {frequencies: [...], gains: [...]}
eccentricity: 30 # degrees, from 0 to 60
pixels_per_degree: 5
spectrum: power-law # 1/f²; or images, for the covariance of real patches
example: builtin:raccoon # or an image of your own
