# @package _global_
# Four trials, to check a set-up.
hydra:
  sweeper:
    params:
      model.neurons: 3,4
      model.activation: softmax,sigmoid
