# Compare the population sparsity of groups of recordings, here on a simulated example
#
# Put your own files in place of the builtin ones. A path is an NWB, MAT or CSV file, a folder of Phy or
# pvc-3, or a folder of several of those. Each group is tested for being sparser than those below it.
study: recordings
seed: 1
recordings:
  - {group: simulated sparse, path: "builtin:sparse"}
  - {group: simulated dense, path: "builtin:dense"}
  # - group: mouse
  #   path: data/mouse1.nwb
  #   subject: m1
  #   where: [location=VISp, isi_violations<0.5] # conditions on the units
  #   trials: trials # a table under intervals; without it the recording is one trial
bin: 0.1 # seconds; try several with bin=0.05,0.1,0.25
equal_units: false # true measures subsets of units as large as the smallest recording
resamples: 10000
