# Cross-correlograms of similar and dissimilar neurons of the spiking network
study: spiking
analysis: {correlograms: true} # one network and one stimulus in all trials
