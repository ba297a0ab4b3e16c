# How the best E:I ratio, and the inhibition of the best network, change with lambda
#
# The report has the I→E weights, the interneurons' rates and the balance of excitation
# and inhibition at each optimum, as in Figs 3 and 4 of Alreja, Nemenman and Rozell (2022).
study: ei-ratio
seed: 1
neurons: 1200
sweep:
  - {key: lambda, values: [0.05, 0.15, 0.3]}
  - {key: ratio, values: [1, 4, 5, 6.5, 8, 10, 12]}
