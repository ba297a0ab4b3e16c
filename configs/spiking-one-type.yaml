# A spiking network with one cell type, beside the E-I network
#
# Each runs at its own published setting. Compare loss_e of the two: both are of the readout that tracks the target.
study: spiking
sweep:
  - zip:
      - {key: label, values: [E-I, one type]}
      - {key: network, values: [e-i, one-type]}
      - {key: beta, values: [14, 11.4]}
      - {key: sigma, values: [5, 1.84]}
