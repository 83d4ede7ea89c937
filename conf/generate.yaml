defaults:
  - command
  - _self_
  - task: wsr
  - optional pairing: ${task}_${scenario}

output: ???
samples: null # 1000, or all that a file holds
split: null # test, or all that a file holds
seed: 0
baselines: [full_power] # wmmse is always one
val_samples: 256 # on which strongest chooses its share of links

hydra:
  help:
    template: |
      Write a scenario's samples to a file, with the baselines' results on them.
      They are the test samples that rrm-train and rrm-eval draw for that seed and count.

      Examples:
        rrm-generate output=test.npz task=wsr scenario.num_links=50 samples=1000 seed=0
        rrm-generate output=test.mat task=beamforming 'baselines=[wmmse_best,local_search]'
        rrm-generate output=city.h5 scenario.sparse=true scenario.num_links=10000 scenario.side=14142 samples=2
        rrm-generate output=train.npz task=power_control split=train samples=10000
        rrm-generate output=site.npz task=power_control scenario=file scenario.path=site.csv scenario.noise=1e-13

      The output may be .npz, .mat, .h5, .csv or .json. Baselines are wmmse_converged, wmmse_best,
      local_search, strongest, fplinq, full_power and random. split is train, validation or test.

      Groups: task (power_control, wsr, beamforming) and scenario (gaussian, d2d, file).

      Options (key=value):

      $CONFIG
