# Bias of the spiking network's readouts, at the least loss and at the least error
study: spiking
duration: 2000
analysis: {bias: true} # one network and one stimulus in all trials
sweep:
  - zip:
      - {key: label, values: [least loss, least error]}
      - {key: beta, values: [14, 6]}
      - {key: sigma, values: [5, 5.7]}
