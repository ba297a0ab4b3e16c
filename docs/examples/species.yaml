# Are mice sparser than monkeys and cats? The comparison of Alreja, Nemenman and Rozell (2022), Fig 4B and C.
# The data are not included. Put this file beside them, and change the paths to match your copies.
study: recordings
bin: 0.1
resamples: 10000
recordings:
  # Allen Institute, Visual Coding Neuropixels. Sessions that lack the table or the area are left out.
  - group: mouse
    condition: images
    path: allen
    files: session_*.nwb
    where: [location=VISp, isi_violations<0.5, amplitude_cutoff<0.1, presence_ratio>0.9]
    trials: natural_scenes_presentations
  - group: mouse
    condition: movies
    path: allen
    files: session_*.nwb
    where: [location=VISp, isi_violations<0.5, amplitude_cutoff<0.1, presence_ratio>0.9]
    trials: natural_movie_three_presentations

  # CRCNS pvc-8. Its files do not name the animal, so put each animal's sessions in a folder.
  - {group: monkey, condition: images, subject: "1", path: pvc-8/monkey1, where: [indcent=1], trials_where: [stimulus<=540]}
  - {group: monkey, condition: images, subject: "2", path: pvc-8/monkey2, where: [indcent=1], trials_where: [stimulus<=540]}
  - {group: monkey, condition: images, subject: "3", path: pvc-8/monkey3, where: [indcent=1], trials_where: [stimulus<=540]}

  # CRCNS pvc-11: a file for each animal, of units × trials.
  - {group: monkey, condition: movies, path: pvc-11, files: "*natural_movie*.mat"}

  # CRCNS pvc-3: the .spk files and the .din file of the natural movie.
  - {group: cat, condition: movies, path: pvc-3/natural_movie, trials: movie}
