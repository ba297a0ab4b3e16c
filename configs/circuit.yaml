# A sparse coding circuit of 2048 E cells and 220 + 100 interneurons that obeys Dale's law
#
# It learns a dictionary, builds the circuit of Zhu and Rozell (2015), compares it with the
# ideal network, and maps its interneurons with dots and gratings.
study: circuit
seed: 1
images: {path: builtin, whiten: true}
# dictionary: D.npy # your own unit-norm atoms, in place of learned ones
atoms: 2048 # E cells: 1024 signed atoms and their negatives
lambda: 0.1
kind: rpca # or direct, gramian, global, svd
rank: 110 # two untuned interneurons each; or a share of variance, such as 0.99
tuned: 100 # interneurons that listen to one E cell each
feedforward: none # or push-pull, low-rank
interneurons: instant # or leaky, published, synaptic
lca: {step: 0.1, steps: 25}
gratings:
  amplitude: 0.3
  radius: 6 # pixels
  frequencies: [0.0625, 0.125, 0.25] # cycles per pixel; the circuit does much worse on finer gratings
