# The efficient E-I spiking network at the paper's optimum, with a raster, readouts and currents
#
# Koren et al. 2025. Any key can be swept, as in: eigpu run spiking ratio=1,2,4,8
study: spiking
n_e: 400
ratio: 4 # E neurons for each I neuron
features: 3
a_e: 1 # lengths of the tuning vectors
a_i: 3
beta: 14 # metabolic constant
sigma: 5 # membrane noise, mV
tau: 10 # this and all other times are in ms
tau_re: 10 # above tau a population adapts
tau_ri: 10
tau_s: 10
tau_x: 10
dt: 0.02 # also the synaptic delay
duration: 1000
trials: 100
measures: basic # all adds the CV, the balance of currents and more
record: {spikes: false} # true saves spikes.npy, with rows of (trial, step, neuron)
