defaults:
  - command
  - _self_

input: ???
output: null

solver: pricenet
candidates: null
refine: 0
seed: 0
options: {}

variable: null
axes: null
values: null
conjugate: false
antennas: null
noise: null
noise_dbm: null
p_max: null
p_max_dbm: null
weights: null
layout: null
first_link: null
decimal: null

plot: false
plot_dir: null
plot_sample: 0

hydra:
  help:
    template: |
      Find powers or beamformers for the networks in a file, with no training.

      Examples:
        rrm-solve input=site.mat output=plan.npz noise=1e-13
        rrm-solve input=loss.csv values=loss_db noise_dbm=-100 p_max_dbm=23 output=plan.csv
        rrm-solve input=site.mat variable=G 'axes=[rx,tx,sample]' noise=sigma2 plot=true
        rrm-solve input=site.npz candidates=16 refine=20
        rrm-solve input=site.npz solver=wmmse_best +options.starts=20

      Files:
        input        .npz, .npy, .mat, .h5, .json, or a matrix or an edge list as text
        output       .npz, .mat, .h5, .csv or .json, with power, beamformer, rates and sum_rate

      Solving:
        solver       pricenet (the default), a model file, wmmse, wmmse_converged, wmmse_best,
                     local_search, strongest, fplinq, full_power or random
        candidates   PriceNet's tries at each network; more take longer and find more
        refine       WMMSE iterations to run from the solver's result (0)
        seed         for random starts, the solver's and WMMSE's (0)
        +options.X   any other option of the solver

      Reading (each overrides the file):
        variable     the array or column that holds the channels
        axes         its axes, from sample, tx, rx, antenna and edge
        values       gain (|h|^2; the default for real numbers), amplitude, gain_db or loss_db
        conjugate    true if the channels are for y = h^T v, as Sionna's are
        antennas     keep only the first so many
        noise        in watts (1), or noise_dbm
        p_max        in watts (1), or p_max_dbm
        weights      of the links' rates (1); these three take a number, a list with one for
                     each link, a variable's name or a file
        layout       matrix or edges, for a table that could be either
        first_link   0 or 1, the number of an edge list's first link
        decimal      point or comma, for text in which 1,234 could mean either

      Plots:
        plot         true draws each link's rate and, given positions, a map
        plot_dir     where they go; beside the output by default
        plot_sample  which sample they show, counted from 0
