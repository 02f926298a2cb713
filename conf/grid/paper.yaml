# @package _global_
# The paper's grid: 4,608 trials. It needs four years before the validation year.
hydra:
  sweeper:
    params:
      model.neurons: 3,4,5,6,8,10
      model.activation: softmax,sigmoid
      model.learning_rate: 0.1,0.01,0.001,0.0007,0.0005,0.0001
      model.batch_size: 50,100,350,full
      model.l1: 0.01,0.001,0.0001,0.0
      split.window_years: 1,2,3,4
