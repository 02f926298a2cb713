# @package _global_
# Every hourly model, with every input set that the data allows.
defaults:
  - override /model: mlp_series

skip_unfit: true
backtest:
  benchmarks: [naive, mlp_series, som_mlp, som_rbf, direct, boosted]
hydra:
  sweeper:
    params:
      model: naive,direct,boosted,mlp_series,som_mlp,som_rbf
      model.inputs: m1,m2,m3,m4,m5,m6,m7,m8,m9,m10,m11,m12,m13,m14
